"""What crosses Austria's borders: E-Control's monthly sums, and how each flow moves within a month."""

from hyflow.model.base import Note
from hyflow.model.region import BorderFlows
from hyflow.regions.austria.balance import monthly_by_neighbour
from hyflow.regions.austria.files import table

_TRANSMISSION_KV = 220.0


def read_border_flows(notes: list[Note]) -> BorderFlows:
    """All the months that E-Control's file has, whatever the region's year."""
    response = table("border_response")
    text = "The map has no line to Liechtenstein, so its 300 GWh a year count as exports to Switzerland."
    notes.append(Note("power", text))
    return BorderFlows(
        publisher="E-Control",
        monthly_gwh=monthly_by_neighbour("imports") - monthly_by_neighbour("exports"),
        shares=response["share"],
        response=response[["german_wind", "german_pv"]],
        shares_alone=response["share_alone"],
        from_kv=_TRANSMISSION_KV,
    )
