"""Demand for the carriers that have no grid, and the terms on which the cells get them."""

from collections.abc import Mapping, Sequence

import pandas as pd

from hyflow.assembly.cells.builder import CellBuilder
from hyflow.assembly.demand.allocation import HEATING
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.assembly.technologies import catalogue_of
from hyflow.model.base import Note
from hyflow.model.system import Cell
from hyflow.model.technologies import GRID_CARRIERS, EnergyCarrier
from hyflow.profiles.demand import shape_key
from hyflow.settings.scenario import Scenario


def split_demand(demand: pd.DataFrame, scenario: Scenario) -> tuple[pd.DataFrame, dict[int, pd.DataFrame]]:
    """The rows of `with_industrial_demand` for `yearly_end_use`, and by cell the loads of gridless carriers.

    Heating with such a carrier is in both, since the cells' statistics count its heat among that of other fuels.
    """
    with_demand = [name for name, carrier in catalogue_of(scenario).carriers.items() if carrier.has_demand]
    served = ~demand["carrier"].isin(GRID_CARRIERS) & (demand["carrier"].isin(with_demand) | demand["added"])
    return demand[~served | (demand["use"] == HEATING)], dict(list(demand[served].groupby("cell")))


def add_gridless_demand(
    builder: CellBuilder, demand: pd.DataFrame, offset_k: float, registry: ProfileRegistry, scenario: Scenario
) -> None:
    """Each of a cell's rows of demand becomes a load in its sector's pattern."""
    for row in demand.assign(shape=demand.get("shape", "")).fillna({"shape": ""}).itertuples():
        shape = row.shape or shape_key(row.sector, row.carrier, row.use, scenario.profiles)
        builder.load(row.carrier, registry.demand(shape, offset_k) * (1000 * row.gwh))


def gridless_carriers(cells: Sequence[Cell], scenario: Scenario, notes: list[Note]) -> Mapping[str, EnergyCarrier]:
    """The gridless carriers that any of the cells has. A note gives the terms of each."""
    used = {name for cell in cells for name in cell.hub.carriers}.difference(GRID_CARRIERS)
    carriers = {name: carrier for name, carrier in catalogue_of(scenario).carriers.items() if name in used}
    for name, carrier in carriers.items():
        notes.append(Note("carriers", f"{carrier.label} has no pipes between cells. {_terms(name, carrier)}"))
    return carriers


def _terms(name: str, carrier: EnergyCarrier) -> str:
    if carrier.price is None:
        key = "max_import_mw" if carrier.import_only else "import_price"
        return f"It cannot be bought (carriers.{name}.{key}), so each cell has only what it makes."
    price = f"the series {carrier.price}" if isinstance(carrier.price, str) else f"{carrier.price:g} EUR/MWh"
    price += f" and {carrier.co2_t_per_mwh:g} t of CO2 a MWh"
    if not carrier.import_only:
        return f"Each cell is assumed to buy and sell any amount at {price} (carriers.{name}.price)."
    amount = "any amount" if carrier.max_import_mw is None else f"up to {carrier.max_import_mw:g} MW"
    return f"Each cell is assumed to buy {amount} at {price} (carriers.{name}.import_price), and to sell none."
