"""Fits `plants.gas_stores.rate_per_k` to Austria's stores in 2019, and compares it with 2020 and 2021.

    python benchmarks/fit_gas_stores.py [PLOT.png]

The data hold no temperature for the later years. Their days get those of 2019, in the order of their measured gas use.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from hyflow.assembly.plants.gas_stores import scheduled_level_mwh
from hyflow.io.sources import source_path
from hyflow.model.base import GAS, Floats
from hyflow.model.hub import Storage
from hyflow.regions.austria.files import BASE_YEAR, TIMEZONE, assumed
from hyflow.regions.austria.gas_grid import gas_stores
from hyflow.regions.austria.weather import read_temperature_c
from hyflow.settings.plants import GasStoreSettings

YEARS = (BASE_YEAR, 2020, 2021)


def daily(name: str, column: str, kind: str) -> pd.Series:
    rows = pd.read_csv(source_path(name), index_col="date", parse_dates=True)
    return rows.loc[rows[column] == kind, "value"].asfreq("D").interpolate()


def main() -> None:
    stock_twh = daily("measured/gas-storage.csv", "type", "stock") / assumed("higher_per_lower_heating_value")
    use = daily("measured/gas-use-aggm.csv", "variable", "value").rolling(7, center=True, min_periods=1).mean()
    base_c = read_temperature_c(BASE_YEAR, []).tz_convert(TIMEZONE).resample("D").mean().to_numpy()
    rated = gas_stores()[["storage_mwh", "pump_mw", "capacity_mw"]].sum()
    store = Storage(GAS, rated["storage_mwh"], 0.0, rated["pump_mw"], rated["capacity_mw"])

    def levels_twh(year: int, rate_per_k: float) -> tuple[Floats, Floats]:
        """Modelled and measured, from the eve of the year on. The highest measured stock counts as full."""
        measured = stock_twh[f"{year - 1}-12-31" : f"{year}-12-31"].to_numpy()
        start, end = measured[[0, -1]] / stock_twh.max()
        daily_c = base_c if year == BASE_YEAR else np.quantile(base_c, 1 - use[str(year)].rank(pct=True))
        settings = GasStoreSettings(start_level=start, end_level=end, rate_per_k=rate_per_k)
        return scheduled_level_mwh(daily_c, 24.0, store, settings) / 1e6, measured

    rates = np.arange(0.01, 0.1, 0.002)
    rate = min(rates, key=lambda rate: np.square(np.diff(np.subtract(*levels_twh(BASE_YEAR, rate)))).sum())
    print(f"rate_per_k: {rate:.3f}")
    _, axes = plt.subplots(1, len(YEARS), figsize=(15, 4), sharey=True)
    for year, axis in zip(YEARS, axes, strict=True):
        model, measured = levels_twh(year, rate)
        error_twh = np.sqrt(np.mean(np.square(model - model[0] - measured + measured[0])))
        print(
            f"{year}: full {measured[0] / stock_twh.max():.2f} to {measured[-1] / stock_twh.max():.2f}, "
            f"swing {np.ptp(model):.1f} against {np.ptp(measured):.1f} TWh, RMSE of the level {error_twh:.1f} TWh, "
            f"r of the daily net charge {np.corrcoef(np.diff(model), np.diff(measured))[0, 1]:.2f}"
        )
        axis.plot(model - model[0], label="model")
        axis.plot(measured - measured[0], label="measured")
        axis.set(title=str(year), xlabel="day", ylabel="TWh since New Year")
    if len(sys.argv) > 1:
        axes[0].legend()
        plt.savefig(sys.argv[1], bbox_inches="tight")


if __name__ == "__main__":
    main()
