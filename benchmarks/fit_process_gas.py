"""Fits `profiles.process_gas_weather_share` to Austria's daily gas use in 2019. Name a finished run of that year.

The run's gas plants are replaced by the measured ones, so that the share does not make up for their errors.
"""

import sys

import numpy as np
import pandas as pd

from hyflow.assembly.scenario_files import load_scenario
from hyflow.profiles.demand import DemandShapes, gas_shares, shape_key
from hyflow.regions.austria import build_region
from hyflow.regions.austria.files import assumed
from hyflow.regions.austria.measurements import read_measurements
from hyflow.results.run import open_run


def main(folder: str) -> None:
    region, measured, settings = build_region(), read_measurements(), load_scenario(folder).profiles
    totals = open_run(folder).series("totals").astype(float)
    shapes = DemandShapes(totals.index, region.timezone, region.country, region.series["temperature_c"], settings)
    offset_k = np.average(region.municipalities["temperature_offset_k"], weights=region.municipalities["population"])
    rows = region.demand.query("carrier == 'gas' and use != 'heating'")
    keys = np.array([shape_key(row.sector, row.carrier, row.use, settings) for row in rows.itertuples()])

    def daily(mw: pd.Series) -> pd.Series:
        return mw.tz_convert(region.timezone).resample("D").mean()

    def process_gas_mw(share: float) -> pd.Series:
        changed = settings.model_copy(update={"process_gas_weather_share": share})
        parts_mw = (
            1000 * gwh * part * shapes.shape(name, offset_k)
            for key, gwh in rows["gwh"].groupby(keys).sum().items()
            for name, part in gas_shares(key, changed).items()
        )
        return daily(pd.Series(sum(parts_mw), totals.index))

    plants_mw = daily(measured.hourly["gas_plants"]) - daily(totals["generation_gas_mw"])
    model_mw = daily(totals["gas_use_mw"]) + plants_mw / assumed("gas_generation_efficiency")
    missing_mw = (daily(measured.daily["gas_use"]) - model_mw).dropna()
    per_share_mw = (process_gas_mw(1) - process_gas_mw(0))[missing_mw.index]
    change = missing_mw.cov(per_share_mw) / per_share_mw.var()
    print(f"process_gas_weather_share: {settings.process_gas_weather_share + change:.3f}")
    print(
        f"daily error: {missing_mw.std():.0f} MW in the run, {(missing_mw - change * per_share_mw).std():.0f} MW then"
    )


if __name__ == "__main__":
    main(sys.argv[1])
