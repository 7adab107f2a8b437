import runpy
from pathlib import Path

import geopandas as gpd
import pytest
from scipy.spatial import KDTree

PIPELINE = Path(__file__).parents[2] / "pipelines" / "street_cells.py"


def test_krems_both_ways(real_data, tmp_path):
    pipeline = runpy.run_path(str(PIPELINE))
    owners = pipeline["compare_methods"](tmp_path)
    assert len(owners) == 1195 and owners.notna().all(axis=None)
    crow, road = (
        gpd.read_file(tmp_path / method / "hyflow.gpkg", layer="cells").set_index("name") for method in owners
    )
    houses = pipeline["read_extract"]("buildings").representative_point().get_coordinates()
    assert list(owners["voronoi"]) == list(crow.index[KDTree(crow[["x", "y"]]).query(houses)[1]])
    assert road.area.sum() == pytest.approx(crow.area.sum())
    assert (road["electricity_gwh"] / 0.012).to_dict() == pytest.approx(owners["streets"].value_counts().to_dict())
    # One building stands south of the Danube: by road it belongs to the transformer at the bridge.
    assert owners.loc[houses["y"].idxmin()].nunique() == 2
