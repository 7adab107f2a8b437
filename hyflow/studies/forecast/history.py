"""Reading the series of a back-test, and finding out what it is."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from hyflow.errors import InputError
from hyflow.forecast.ahead import MODELS, TimeAxis
from hyflow.forecast.past import DAY, Model, Past
from hyflow.forecast.solar import Sky, Solar
from hyflow.forecast.sun import follows_the_sun
from hyflow.forecast.within_hour import Steps
from hyflow.io.file_options import DEFAULT_TIMEZONE
from hyflow.io.tables.table import read_table
from hyflow.io.time.columns import chosen_column, column_of
from hyflow.io.time.price_step import QUARTER_HOUR, price_step_hours
from hyflow.io.time.weather_forecast import read_weather
from hyflow.settings.forecast import ForecastSeries, Kind

_PRICE = re.compile(r"(?i)pr(ice|eis)|€|(?<![a-z])(eur|euro|chf|ct|cent)(?![a-z])")


@dataclass(frozen=True, eq=False)
class History:
    name: str
    kind: Kind
    axis: TimeAxis
    steps: Steps
    past: Past
    sky: Sky
    notes: tuple[str, ...]

    def model(self, name: str) -> Model:
        return Solar(self.sky) if (name, self.kind) == ("default", "pv") else MODELS[name]()

    def index(self, first_hour: int, hours: int) -> pd.DatetimeIndex:
        """The steps of some hours, in local time."""
        start, step = self.axis.start + pd.Timedelta(hours=first_hour), pd.Timedelta(hours=1) / self.steps.per_hour
        return pd.date_range(start, periods=hours * self.steps.per_hour, freq=step, name="time")


def read_history(spec: ForecastSeries, country: str) -> History:
    """The whole hours of a series, in its steps."""
    table, timezone = read_table(spec.path, spec), spec.timezone or DEFAULT_TIMEZONE
    name = chosen_column(table, spec)
    kind = spec.kind or ("price" if _PRICE.search(f"{name} {spec.unit or table.unit(name)}") else None)
    step_hours = spec.step or 1.0
    if kind == "price" and spec.step is None:
        step_hours = price_step_hours(column_of(table, spec, None, step_hours=QUARTER_HOUR, hold=True).values)
    read = column_of(table, spec, None, step_hours=step_hours, hold=True)
    per_hour, notes = round(1 / step_hours), list(read.notes)
    series = read.values[read.values.index[0].ceil("h") :]
    values = series.to_numpy()[: len(series) // per_hour * per_hour]
    hours = len(values) // per_hour
    if hours < (least := 2 * max(make().least_hours for make in MODELS.values())):
        raise InputError(f"{spec.file}: covers {hours / DAY:.1f} days. A back-test needs {least // DAY} or more.")
    if not values[len(values) // 2 :].any():
        raise InputError(f"{spec.file}: {series.name} is zero throughout its second half. Name another column.")
    axis = TimeAxis(series.index[0].tz_convert(timezone), step_hours, timezone, country)
    past = Past.of(values.reshape(hours, per_hour).mean(axis=1), axis.start, DAY, timezone, country)
    if kind is None and (spec.location or spec.weather or follows_the_sun(past.values[: hours // 2])):
        kind = "pv"
        notes.append("The series was taken as PV, and is forecast against the clear sky. If it is not, set `kind`.")
    if kind != "pv" and (spec.location or spec.weather):
        raise InputError(f"{spec.file}: is a {kind}, but `location` and `weather` serve PV alone. Leave them out.")
    if kind == "pv" and past.values.mean() <= 0:
        raise InputError(f"{spec.file}: {series.name} is mostly negative, but PV must be positive. Set `scale` to -1.")
    if kind is None and spec.step is None:
        notes.append("The series was taken as a load, in hours. If it is a price or PV, set `kind`.")
    sky = Sky(axis.start, spec.location.degrees if spec.location else None)
    if spec.weather is not None:
        weather, weather_notes = read_weather(spec.weather, axis.start, hours + DAY, timezone)
        sky, notes = replace(sky, weather=weather), notes + weather_notes
        model = Solar(sky)
        model.fit(past, hours // 2)
        if not model.knows_weather:
            raise InputError(
                f"{spec.weather.file}: has too few forecasts to learn from. Give those of eleven days or more "
                f"before {series.index[len(series) // 2]:%Y-%m-%d}, where the series' second half begins."
            )
    steps = Steps(values, per_hour, kind == "price")
    return History(str(series.name), kind or "load", axis, steps, past, sky, tuple(notes))
