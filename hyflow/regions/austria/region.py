"""Grids, plants, demand and series of one year, put together as a region."""

from dataclasses import asdict

from hyflow.io.sources import catalogue, provide
from hyflow.model.base import Note
from hyflow.model.region import Region
from hyflow.regions.austria.borders import read_border_flows
from hyflow.regions.austria.demand import read_demand, read_demand_sites
from hyflow.regions.austria.files import BASE_YEAR, SOURCES, TIMEZONE, table
from hyflow.regions.austria.gas_grid import read_gas_pipes, read_gas_sites
from hyflow.regions.austria.municipalities import read_municipalities
from hyflow.regions.austria.plants import read_plants, read_potentials
from hyflow.regions.austria.power_grid import read_power_grid
from hyflow.regions.austria.series import read_series, with_full_turbines


def build_region(year: int = BASE_YEAR) -> Region:
    """Austria in 2019 or 2023. The sources are read from `HYFLOW_DATA`, or downloaded once.

    Both years have the same grids and municipalities, and the transit of 2019 to infer missing circuits under.
    """
    provide(SOURCES[year])  # one error for all that are missing
    sources = tuple({key: str(value) for key, value in asdict(catalogue()[name]).items()} for name in SOURCES[year])
    notes: list[Note] = []
    towns = read_municipalities(notes)
    buses, lines, transformers = read_power_grid(towns, notes)
    plants, series = with_full_turbines(read_plants(towns, year, notes), read_series(year, notes))
    gas_sites = read_gas_sites(towns, year, notes)
    demand_sites = read_demand_sites(plants, gas_sites, notes)
    return Region(
        name="Austria",
        timezone=TIMEZONE,
        country="AT",
        substations=buses,
        lines=lines,
        transformers=transformers,
        municipalities=towns.reset_index(drop=True),
        demand=read_demand(demand_sites, towns, year, notes),
        demand_sites=demand_sites,
        plants=plants,
        potentials=read_potentials(),
        gas_pipes=read_gas_pipes(notes),
        gas_sites=gas_sites,
        series=series,
        series_units={name: "MW" for name in series if name.startswith("german_")},
        transit_gwh=table("transit")["gwh"].to_dict(),
        border_flows=read_border_flows(notes),
        notes=tuple(notes),
        sources=sources,
    )
