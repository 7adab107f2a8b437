"""The back-test of the PV forecast on every PV series of the data, beside the model that serves loads and prices."""

import numpy as np
import pandas as pd

from hyflow.forecast.backtest import NEAR_ZERO, backtest
from hyflow.forecast.boosted import Boosted
from hyflow.forecast.past import DAY, Past
from hyflow.forecast.solar import Sky, Solar
from hyflow.forecast.sun import follows_the_sun
from hyflow.io.file_options import FileColumn
from hyflow.io.sources import resolve_path
from hyflow.io.time.columns import read_column

AUSTRIA, AARGAU = (47.8, 14.8), (47.4, 8.1)  # assumed: the middle of each


def hourly(file: str, year: int | None = None, **reading: str) -> pd.Series:
    span = {"start": f"{year}-01-01", "end": f"{year}-12-31"} if year else {}
    return read_column(FileColumn(file=f"data:{file}", **reading), None, step_hours=1, **span).values


def all_series() -> dict[str, tuple[pd.Series, tuple[float, float]]]:
    plant = hourly("sites/pv-site.csv", column="Generation_kW", stamps="end")
    weather = pd.read_excel(resolve_path("data:weather/austria-2019.xlsx"))
    modelled = pd.Series(weather["pv_generation"].to_numpy(), pd.date_range("2019", periods=8760, freq="h", tz="UTC"))
    return {
        "AEW's plant": (plant, AARGAU),
        "AEW's plant, its feed-in": (hourly("sites/pv-site.csv", column="Grid_Feed-In_kW", stamps="end"), AARGAU),
        "AEW's plant, from July": (plant["2019-07-01":], AARGAU),
        "Austria 2019": (hourly("measured/generation-2019.parquet", column="Solar"), AUSTRIA),
        "Austria 2019, modelled": (modelled, AUSTRIA),
        "Austria 2023": (hourly("measured/generation-hourly.csv", 2023, column="Solar"), AUSTRIA),
        "Germany 2019": (hourly("measured/germany-2019.parquet", column="Solar"), (50.5, 10.5)),
        "Austria 2022": (hourly("measured/generation-hourly.csv", 2022, column="Solar"), AUSTRIA),
        "PVGIS 2023": (hourly("weather/pvgis-2023.csv", column="P", timezone="UTC"), (47.516, 16.368)),
    }


if __name__ == "__main__":
    print("bias and MAE in % of the mean; coverage in % of the hours with a clear sky above zero, and with output")
    for name, (series, location) in all_series().items():
        start = series.index[0]
        past = Past.of(series.to_numpy(), start, DAY, "Europe/Vienna", "AT")
        print(f"{name} (taken as PV: {follows_the_sun(past.values[: len(series) // 2])})")
        models = {"trees": Boosted(), "clear sky": Solar(Sky(start)), "with location": Solar(Sky(start, location))}
        for label, model in models.items():
            test = backtest(model, past)
            clear = (model if isinstance(model, Solar) else Solar(Sky(start))).clear_sky(past, test.origins, DAY)
            held = [100 * test.inside[day].mean() for day in (clear > NEAR_ZERO * clear.mean(), test.actual > 0)]
            mae = 100 * test.mae_by_lead.mean() / np.abs(test.actual).mean()
            print(f"  {label:14} bias {test.bias_percent:+5.1f}  MAE {mae:5.1f}  coverage {held[0]:.1f} {held[1]:.1f}")
