"""Maps that are only a drawing of a net, whose coordinates are no places on earth."""

from collections.abc import Iterable, Mapping

import geopandas as gpd
import numpy as np
import shapely

from hyflow.model.base import DRAWING

TRANSFORMER_LINKS = "transformer_links"


def drawing_notes(notes: Iterable[Mapping[str, str]]) -> list[str]:
    """Those of a summary's notes that say that the region's map is a drawing."""
    return [note["text"] for note in notes if note["topic"] == DRAWING]


def transformer_links(transformers: gpd.GeoDataFrame, substations: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Each transformer whose two buses stand apart, as a line between them. Without these a net falls into pieces."""
    if transformers.empty:
        return transformers
    places = substations.set_index("id").geometry
    high, low = (places.reindex(transformers[end]).to_numpy() for end in ("hv_bus", "lv_bus"))
    apart = np.nan_to_num(shapely.distance(high, low)) > 0
    return transformers[apart].set_geometry(shapely.shortest_line(high[apart], low[apart]), crs=transformers.crs)
