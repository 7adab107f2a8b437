"""What was measured in 2019 and 2023. No measured hour of load, gas or storage is an input to the model."""

from dataclasses import dataclass

import pandas as pd

from hyflow.io.sources import source_path
from hyflow.regions.austria.balance import published, pv_share_behind_meter
from hyflow.regions.austria.files import BASE_YEAR, TIMEZONE, assumed, read_apg_hours
from hyflow.regions.austria.series import ENTSOE_WEATHER_DRIVEN, day_ahead_price, hourly_shapes

_IN_MW = {
    "Gas [MW]": "gas_plants",
    "Pumpspeicher [MW]": "pumped_storage",
    "Speicher [MW]": "reservoirs",
    "Biomasse [MW]": "biomass",
    "Kohle [MW]": "coal",
    "Öl [MW]": "oil",
    "Geothermie [MW]": "geothermal",
    "Sonstige Erneuerbare [MW]": "other_renewable",
    "Müll [MW]": "waste",
    "Andere [MW]": "other",
}
"""The columns of APG's generation that are in MW. Those of river, wind and PV are only shapes."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """Mean power in MW, indexed by the UTC start of each hour or local day. Gas is lower heating value."""

    year: int
    hourly: pd.DataFrame
    """Every hour of the year, NaN where nothing was measured: the public grid's `load`, the gross generation of its
    `gas` and `storage_hydro` plants, the day-ahead `price` in EUR/MWh, and the columns of `measured_hours`."""
    daily: pd.DataFrame
    """`gas_use`, and `gas_storage`, the stores' net charge, which is NaN in 2023."""


def measured_hours(year: int) -> pd.DataFrame:
    """Hourly MW in APG's control area, indexed in UTC. The files lack 31 December, which is NaN.

    `storage` is the storage plants' output net of pumping, `gas_plants` the public gas plants' output, and
    `net_import` the load less all generation. In 2023 that is approximate: see `_weather_driven_mw`.
    """
    generation_mw = _generation_mw(year)
    return pd.DataFrame(
        {
            "storage": generation_mw["pumped_storage"] + generation_mw["reservoirs"],
            "gas_plants": generation_mw["gas_plants"],
            "net_import": _load_mw(year) - generation_mw.sum(axis=1) - _weather_driven_mw(year),
        }
    )


def read_measurements(year: int = BASE_YEAR) -> Measurements:
    """All that a run of that year is compared with."""
    if year == BASE_YEAR:
        by_type = _entsoe_2019_mw()
        gas_mw, storage_mw = by_type["Fossil Gas"], by_type["Hydro Pumped Storage"] + by_type["Hydro Water Reservoir"]
    else:
        by_type = _generation_mw(year)
        gas_mw, storage_mw = by_type["gas_plants"], by_type["pumped_storage"].clip(lower=0) + by_type["reservoirs"]
    hourly = measured_hours(year).assign(
        load=_load_mw(year), gas=gas_mw, storage_hydro=storage_mw, price=day_ahead_price(year)
    )
    gas_use_twh = _daily_twh("measured/gas-use.csv", "variable", "value") if year == BASE_YEAR else aggm_gas_use_twh()
    daily_twh = pd.DataFrame(
        {
            "gas_use": gas_use_twh,
            "gas_storage": _daily_twh("measured/gas-storage.csv", "type", "stock").diff(),
        }
    ).loc[str(year)]
    daily_mw = 1e6 * daily_twh / 24 / assumed("higher_per_lower_heating_value")
    return Measurements(year, hourly, daily_mw.tz_localize(TIMEZONE).tz_convert("UTC"))


def aggm_gas_use_twh() -> pd.Series:
    """AGGM's daily gas use from 2019 on, at the higher heating value.

    The file dates each value a day early: its weekly low falls on Friday and Saturday, and from 2019 to 2022 it runs
    a day ahead of E-Control's series. The dates are put right here.
    """
    return _daily_twh("measured/gas-use-aggm.csv", "variable", "value").shift(1, freq="D")


def _generation_mw(year: int) -> pd.DataFrame:
    return read_apg_hours(source_path("measured/generation-hourly.csv"), year, _IN_MW)


def _load_mw(year: int) -> pd.Series:
    return read_apg_hours(source_path("measured/load.csv"), year, {"Leistung [MW]": "load"})["load"]


def _entsoe_2019_mw() -> pd.DataFrame:
    return pd.read_parquet(source_path("measured/generation-2019.parquet")).tz_convert("UTC").resample("h").mean()


def _weather_driven_mw(year: int) -> pd.Series:
    """The hourly output of river, wind and PV together, as the control area counts it.

    Only 2019 is published in MW. In another year the shapes are scaled to E-Control's yearly sums: river and wind
    times the share of them that the control area reported in 2019, and PV less what is used behind the meter.
    """
    base_mw = _entsoe_2019_mw()[list(ENTSOE_WEATHER_DRIVEN)].rename(columns=ENTSOE_WEATHER_DRIVEN)
    if year == BASE_YEAR:
        return base_mw.sum(axis=1)
    mwh = {
        shape: base_mw[shape].sum() * published(figure, year) / published(figure, BASE_YEAR)
        for shape, figure in {"river": "run_of_river", "wind": "wind"}.items()
    }
    mwh["pv"] = 1e3 * published("pv", year) * (1 - pv_share_behind_meter(year))
    shapes = hourly_shapes(year, [])
    return (shapes / shapes.sum() * pd.Series(mwh)).sum(axis=1)


def _daily_twh(name: str, column: str, kind: str) -> pd.Series:
    rows = pd.read_csv(source_path(name), index_col="date", parse_dates=True)
    return rows.loc[rows[column] == kind, "value"].sort_index()
