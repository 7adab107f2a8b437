"""The balance of each gridless carrier, in `series/totals` and in summary.json."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hyflow.model.technologies import EnergyCarrier

SOURCES = ("made", "imported", "unserved")
"""What converters make, what is bought less what is sold, and the demand that is not met."""
USES = ("demand", "burnt", "fed_in", "converted", "stored")
"""Demand, with the fuel of must-run plants; what is burnt for electricity or heat; what goes to converters that feed
the gas grid, and to those that make another gridless carrier; and the stores' net charge. They sum to the `SOURCES`."""
WASTE_HEAT = "waste_heat"
"""What the converters that make the carrier give to district heating, before any of it is cooled away."""
TERMS = (*SOURCES, *USES, WASTE_HEAT)


def carrier_column(carrier: str, term: str) -> str:
    """The column of `totals` that holds one of a carrier's `TERMS`."""
    return f"{carrier}_{term}_mw"


def carrier_figures(totals: pd.DataFrame, carriers: Mapping[str, EnergyCarrier], step_hours: float) -> dict[str, Any]:
    """Each carrier's label and colour, and the sums of its `TERMS` over the run."""
    return {
        name: {
            "label": carrier.label,
            "colour": carrier.colour,
            "energy_gwh": {term: totals[carrier_column(name, term)].sum() * step_hours / 1e3 for term in TERMS},
        }
        for name, carrier in carriers.items()
    }
