"""The layers, tables and series of a region folder, and their columns."""

import math
from dataclasses import dataclass
from typing import Literal

from hyflow.io.tables.headers import split_unit
from hyflow.io.text import name_key
from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, GAS

PRICE = "electricity_price"
UNITS = {PRICE: "EUR/MWh", "gas_price": "EUR/MWh", "temperature_c": "°C"}
"""Of the series that are no plant's profile."""
GRID_CARRIERS = (ELECTRICITY, GAS, DISTRICT_HEAT)

_OTHER_WORDS = {
    "electricity": "strom elektrizität elektrische_energie power",
    "gas": "erdgas natural_gas",
    "district_heat": "fernwärme district_heating",
    "oil": "öl heizöl",
    "coal": "kohle",
    "ambient": "umgebungswärme ambient_heat",
    "heating": "heizung raumwärme",
    "other": "sonstige sonstiges",
    "households": "haushalte haushalt private_haushalte residential",
    "services": "dienstleistungen gewerbe ghd gewerbe_handel_dienstleistungen commercial",
    "agriculture": "landwirtschaft",
    "industry": "industrie",
    "pv": "photovoltaik solar",
    "wind": "windkraft",
    "run_of_river": "laufwasser laufkraftwerk",
    "storage_hydro": "speicherkraftwerk pumpspeicher",
    "biomass": "biomasse",
    "battery": "batterie",
    "substation": "umspannwerk",
    "yes": "ja",
    "no": "nein",
}
SYNONYMS = {word: keyword for keyword, words in _OTHER_WORDS.items() for word in words.split()}


def series_name(header: str) -> str:
    """`Electricity price [ct/kWh]` is electricity_price."""
    name = name_key(split_unit(header)[0])
    return "temperature_c" if name == "temperature" else name


@dataclass(frozen=True)
class Text:
    name: str
    default: str | None = ""
    """None if it must be given."""
    aliases: str = ""
    keyword: bool = False
    """Whether case and spacing are of no account: `Run of river` is `run_of_river`."""
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Figure:
    name: str
    unit: str | None = None
    default: float | None = math.nan
    """None if it must be given."""
    aliases: str = ""
    least: float = 0.0
    most: float = math.inf


@dataclass(frozen=True)
class Schema:
    shape: Literal["Point", "LineString", "Polygon", "any"] | None
    columns: tuple[Text | Figure, ...]
    required: bool = False


_ID, _NAME, _STATE = Text("id"), Text("name", aliases="bezeichnung"), Text("state", aliases="bundesland")
_CODE = "gkz gemeindekennziffer gemeindecode municipality_code"
COUNTS = (
    Figure("population", aliases="inhabitants einwohner bevölkerung"),
    Figure("households", aliases="haushalte"),
    Figure("jobs", aliases="employees beschäftigte"),
)
YES = ("yes", "true", "1")
_NO = ("no", "false", "0")
FLAGS = ("open", "assumed")
_OF_BRANCHES: tuple[Text | Figure, ...] = (
    *(Text(name, keyword=True, choices=(*YES, *_NO)) for name in FLAGS),
    Figure("max_shift_deg", most=60),
)
PER_KM = ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka")

SCHEMAS = {
    "municipalities": Schema(
        "Polygon",
        (
            Text("code", aliases=f"{_CODE} id"),
            _NAME,
            _STATE,
            *COUNTS,
            Figure("temperature_offset_k", least=-40, most=40),
        ),
        required=True,
    ),
    "statistics": Schema(None, (Text("code", None, f"{_CODE} id"), *COUNTS)),
    "substations": Schema(
        "Point",
        (
            _ID,
            _NAME,
            Figure("voltage_kv", "kV", None, "voltage spannung", 0.1, 1200),
            Text("kind", "substation", keyword=True, choices=("substation", "junction", "border")),
            Text("country"),
        ),
        required=True,
    ),
    "lines": Schema(
        "LineString",
        (
            _ID,
            _NAME,
            Text("from_bus", aliases="from von"),
            Text("to_bus", aliases="to nach"),
            Figure("voltage_kv", "kV", aliases="voltage spannung", least=0.1, most=1200),
            Figure("circuits", least=1, most=100),
            Figure("length_km", "km", aliases="length länge"),
            *(Figure(name) for name in PER_KM[:3]),
            Figure("max_i_ka", "kA", aliases="max_i", most=50),
            *_OF_BRANCHES,
        ),
    ),
    "transformers": Schema(
        None,
        (
            _ID,
            _NAME,
            Text("hv_bus", None),
            Text("lv_bus", None),
            Figure("rating_mva", "MVA", None, "rating", 1e-3),
            Figure("circuits", least=1, most=100),
            Figure("vk_percent", "%", most=100),
            Figure("vkr_percent", "%", most=100),
            Figure("ratio", least=0.5, most=2),
            *_OF_BRANCHES,
        ),
    ),
    "demand": Schema(
        None,
        (
            _STATE,
            Text("code", aliases=f"{_CODE} municipality"),
            Text("sector", None, "sektor", keyword=True),
            Text("carrier", "electricity", "energieträger", keyword=True),
            Text("use", "other", "nutzung", keyword=True, choices=("heating", "other")),
            Figure("gwh", "GWh", None, "demand energy consumption verbrauch value"),
        ),
        required=True,
    ),
    "demand_sites": Schema(
        "Point", (_NAME, Text("sector", None, keyword=True), Figure("weight", default=1.0, least=1e-9))
    ),
    "plants": Schema(
        "Point",
        (
            _ID,
            _NAME,
            Text("technology", None, "technologie", keyword=True),
            Figure("capacity_mw", "MW", None, "capacity leistung"),
            Figure("annual_gwh", "GWh", aliases="annual"),
            Text("profile"),
            Figure("efficiency", "", most=1),
            Figure("heat_mw", "MW", aliases="heat"),
            Figure("storage_mwh", "MWh", aliases="storage"),
            Figure("pump_mw", "MW", aliases="pump"),
            Figure("voltage_kv", "kV", aliases="voltage spannung", least=0.1, most=1200),
            Text("bus_id"),
        ),
    ),
    "potentials": Schema(
        None, (_STATE, Text("technology", None, keyword=True), Figure("twh", "TWh", None, "potential"))
    ),
    "gas_pipes": Schema(
        "LineString",
        (
            _ID,
            _NAME,
            Text("level", None, keyword=True, choices=("transmission", "high", "mid")),
            Figure("diameter_mm", "mm", aliases="diameter", least=10, most=3000),
            Figure("pressure_bar", "bar", aliases="pressure", most=300),
        ),
    ),
    "gas_sites": Schema(
        "Point",
        (
            _NAME,
            Text("kind", "entry", keyword=True, choices=("entry", "exit", "compressor")),
            Figure("capacity_mw", "MW"),
            Figure("transit_gwh", "GWh"),
            Text("entry"),
        ),
    ),
    "streets": Schema("LineString", ()),
    "buildings": Schema("any", ()),
}
