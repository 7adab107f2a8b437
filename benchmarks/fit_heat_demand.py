"""Fits `profiles.district_heat` to Flensburg's network in 2014 and 2015, and scores the shipped defaults.

`--test` adds the held-out year 2016. `--plot FILE` draws the last of the scored years.
"""

import argparse
import csv

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import least_squares

from hyflow.io.sources import source_path
from hyflow.profiles.demand import DemandShapes, district_heat_key, shape_key
from hyflow.regions.austria.validation import nse
from hyflow.settings.profiles import DistrictHeatShape, ProfileSettings

TIMEZONE = "Europe/Berlin"
FITTED_YEARS, TEST_YEAR = [2014, 2015], 2016
SECTOR_SHARES = {"households": 2 / 3, "services": 1 / 3}
START_AND_BOUNDS = {
    "inertia_hours": (48, 1, 500),
    "prompt_share": (0.3, 0, 1),
    "heating_limit_c": (15, 5, 25),
    "heating_limit_spread_k": (2, 0.1, 10),
    "solar_gain_k": (1, -10, 10),
    "hot_water_base_k": (3, 0.1, 100),
    "night_setback": (0.2, 0, 1),
    "start_hour": (5, 2, 12),
    "day_off_start_hour": (6, 2, 12),
    "end_hour": (22, 13, 22.5),
}
WEEKS = {"Winter": "01-18", "Spring": "04-11", "Summer": "07-18"}


def measured_load_mw() -> pd.Series:
    """The plants' hourly feed, indexed in UTC.

    The file has 24 hours each day and states no time zone. Its morning peak keeps its hour when the clocks change,
    so it is read as local time, without the hours at which they do.
    """
    rows = pd.read_csv(source_path("measured/flensburg-load.csv"), index_col="Datetime")
    local = pd.to_datetime(rows.index, format="%d/%m/%y %H:%M").tz_localize(TIMEZONE, "NaT", "NaT")
    return rows["Overall heat load in MW"].set_axis(local.tz_convert("UTC"))[local.notna()].asfreq("h")


def air_temperature_c() -> pd.Series:
    """The hourly air temperature, indexed in UTC, with its gaps interpolated. One stamp lacks a digit, and is a gap."""
    rows = pd.read_csv(source_path("weather/flensburg.csv"), quoting=csv.QUOTE_NONE, usecols=[2, 3], dtype=str)
    stamps, values = (rows[column].str.strip('"') for column in rows)
    times = pd.to_datetime(stamps.to_numpy(), format="%Y%m%d%H%M", utc=True)
    return values.astype(float).set_axis(times)[stamps.str.len().to_numpy() == 12].asfreq("h").interpolate()


def paired(load_mw: pd.Series, temperature_c: pd.Series, year: int, shape: DistrictHeatShape) -> pd.DataFrame:
    """A year's `measured` load and the `model` with the same sum."""
    measured_mw, settings = load_mw.tz_convert(TIMEZONE).loc[str(year)], ProfileSettings(district_heat=shape)
    shapes = DemandShapes(measured_mw.index.tz_convert("UTC"), TIMEZONE, "DE", temperature_c, settings)
    model = sum(
        share * shapes.shape(district_heat_key(shape_key(sector, "district_heat", "heating"), settings))
        for sector, share in SECTOR_SHARES.items()
    )
    pair = pd.DataFrame({"model": model, "measured": measured_mw}).dropna()
    return pair / pair.mean() * pair["measured"].mean()


def fit(load_mw: pd.Series, temperature_c: pd.Series) -> dict[str, float]:
    """The settings with the least squared error in the hours of the fitted years."""

    def errors_mw(values: np.ndarray) -> np.ndarray:
        shape = DistrictHeatShape.model_validate(dict(zip(START_AND_BOUNDS, values, strict=True)))
        pairs = pd.concat(paired(load_mw, temperature_c, year, shape) for year in FITTED_YEARS)
        return (pairs["model"] - pairs["measured"]).to_numpy()

    start, least, most = np.array(list(START_AND_BOUNDS.values())).T
    best = least_squares(errors_mw, start, bounds=(least, most), x_scale=start, diff_step=1e-3, ftol=1e-5)
    return dict(zip(START_AND_BOUNDS, best.x, strict=True))


def scores(pair: pd.DataFrame) -> str:
    peak, summer = pair.max(), pair[pair.index.month.isin([7, 8])].mean()
    return (
        f"NSE {nse(pair['model'], pair['measured']):.3f}, r {pair.corr().iloc[0, 1]:.3f}, "
        f"peak {peak['model'] / peak['measured'] - 1:+.1%}, "
        f"July and August {summer['model'] / summer['measured'] - 1:+.1%}"
    )


def plot(loads_mw: pd.DataFrame, path: str) -> None:
    figure, year = Figure(figsize=(14, 12), layout="constrained"), loads_mw.index[0].year
    panels = {f"Daily means of {year}": loads_mw.resample("D").mean()}
    panels |= {f"{season} week": loads_mw.loc[f"{year}-{day}" :].iloc[:168] for season, day in WEEKS.items()}
    for axes, (title, values) in zip(figure.subplots(len(panels)), panels.items(), strict=True):
        values.plot(ax=axes, title=title, ylabel="MW", xlabel="", ylim=(0, None), color=["black", "tab:red", "silver"])
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--test", action="store_true")
    parser.add_argument("--plot", metavar="FILE")
    arguments = parser.parse_args()
    load_mw, temperature_c = measured_load_mw(), air_temperature_c()
    for name, value in fit(load_mw, temperature_c).items():
        print(f"{name}: {value:.3f} (default {getattr(DistrictHeatShape(), name):g})")
    for year in FITTED_YEARS + [TEST_YEAR] * arguments.test:
        methods = ("network", "siglinde")
        pairs = {method: paired(load_mw, temperature_c, year, DistrictHeatShape(method=method)) for method in methods}
        for method, pair in pairs.items():
            print(f"{year}, {method}: {scores(pair)}")
    if arguments.plot:
        models_mw = {method: pair["model"] for method, pair in pairs.items()}
        plot(pd.DataFrame({"measured": pairs["network"]["measured"], **models_mw}), arguments.plot)


if __name__ == "__main__":
    main()
