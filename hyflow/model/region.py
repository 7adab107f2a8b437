"""A region: geodata and statistics as published, before it is cut into cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import pandas as pd

from hyflow.model.base import Note

ASYMMETRY = ["added_r_pu", "added_x_pu", "added_g_pu", "added_b_pu"]
SECTION = ["r_pu", "x_pu", "g_pu", "b_pu", "fixed_shift_deg", *ASYMMETRY]
SECTION += ["start_weight", "end_weight", "start_closed", "end_closed", "max_loading"]
"""A branch's π section for all its circuits, as `Branches` has it."""
REST_OF_REGION = "rest of the region"
"""The country of the borders at which a subregion's grid ends."""


@dataclass(frozen=True, eq=False)
class BorderFlows:
    """What is published of the flows from a region's neighbours, by the `country` of its border buses."""

    publisher: str
    monthly_gwh: pd.DataFrame
    """[first day of the month, country] Imports less exports. It covers the year of the region's series."""
    shares: pd.Series
    """[country] MW of import per MW of the region's net import."""
    response: pd.DataFrame
    """[country, series] MW of import per MW by which one of the region's series is above its monthly mean."""
    shares_alone: pd.Series
    """[country] In place of `shares` where none of those series is known."""
    from_kv: float
    """The tie lines from this voltage up carry the flows."""


@dataclass(frozen=True, eq=False)
class Region:
    """All layers share one metric CRS. Ids and codes are text. A layer that a region lacks is empty, not None.

    An unknown number is NaN; assembly fills it by a stated rule and says so.
    """

    name: str
    timezone: str
    country: str
    """ISO code for public holidays; empty for none."""
    substations: gpd.GeoDataFrame
    """A point per bus: id, name, voltage_kv, kind (substation, junction or border), country (of a border).

    Those of a user's net also have the fields of `NetBuses`, coupled (the names of the buses joined to it) and
    net_load_mw. With is_cell, each bus so marked is a cell by itself.
    """
    lines: gpd.GeoDataFrame
    """id, name, from_bus, to_bus, circuits, length_km; per circuit r_ohm_per_km, x_ohm_per_km, c_nf_per_km,
    max_i_ka. Optional: open (its switches), max_shift_deg (of a phase shifter at `from_bus`).

    The lines and transformers of a user's net also have the columns `SECTION`, which then count in place of those.
    """
    transformers: pd.DataFrame
    """id, hv_bus, lv_bus, rating_mva. Optional: open, max_shift_deg."""
    municipalities: gpd.GeoDataFrame
    """Polygons that tile the region: code, name, state, population, households, jobs, temperature_offset_k
    (from the `temperature_c` series)."""
    demand: pd.DataFrame
    """Final energy a year: state, sector, carrier, use (heating or other), gwh."""
    demand_sites: gpd.GeoDataFrame
    """Points that take a sector's demand, such as steel mills or railway converters: name, sector, weight."""
    plants: gpd.GeoDataFrame
    """Points: id, name, technology, capacity_mw, annual_gwh, profile, efficiency, heat_mw, storage_mwh, pump_mw.
    Optional: voltage_kv, the level that it feeds, or bus_id, the very bus. The elements of a user's net have
    given_mw, which multiplies their `profile` as it stands, and likewise given_mvar (drawn) and reactive_profile.

    What the figures mean depends on the technology's role:

    - must_run: yields `annual_gwh` in the shape of the series `profile` (empty: constant), and `heat_mw` of district
      heat at full output. If it burns a fuel, it does so at `efficiency`.
    - generator: dispatched at `efficiency`, with `heat_mw` of district heat at full output.
    - reservoir: turbines of `capacity_mw`, pumps of `pump_mw`, `storage_mwh` of water as electricity, and
      `annual_gwh` of natural inflow in the shape of `profile`.
    - store: `capacity_mw` out, `pump_mw` in, `storage_mwh`.
    - converter, flexible_load: takes `capacity_mw` of electricity, and makes `heat_mw`, or else works at `efficiency`.
    """
    potentials: pd.DataFrame
    """Where new plants may go: state, technology, twh."""
    gas_pipes: gpd.GeoDataFrame
    """Lines that join where their ends meet: id, name, level (transmission, high or mid), diameter_mm,
    pressure_bar."""
    gas_sites: gpd.GeoDataFrame
    """Points: name, kind (entry, exit or compressor). Optional: capacity_mw, the most that an entry feeds; of an exit
    transit_gwh a year, and entry, the name of the one that this gas comes from."""
    series: pd.DataFrame
    """Any period of whole hours, on a regular UTC index: electricity_price, gas_price (EUR/MWh, lower heating
    value), temperature_c, and the plants' profiles."""
    streets: gpd.GeoDataFrame | None = None
    """Lines, for cells that follow the streets."""
    buildings: gpd.GeoDataFrame | None = None
    """Points or polygons, for cells that follow the streets."""
    series_units: Mapping[str, str] = field(default_factory=dict)
    """The units of further series that are no plant's profile, such as the neighbours' output."""
    technologies: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The region's own rows, with the keys of a scenario's `technologies`."""
    carriers: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The region's own rows, with the keys of a scenario's `carriers`."""
    transit_gwh: Mapping[str, float] = field(default_factory=dict)
    """Net import a year by neighbouring country, under which missing circuits are inferred."""
    border_flows: BorderFlows | None = None
    stated_crs: str | None = None
    """That of coordinates in files that state none, such as a user's nets."""
    made_up: bool = False
    notes: tuple[Note, ...] = ()
    sources: tuple[Mapping[str, str], ...] = field(default=())
    """The catalogue rows of the files that it was built from."""
