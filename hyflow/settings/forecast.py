"""The series of a back-test, and what is known about it."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from hyflow.io.file_options import FileColumn
from hyflow.model.base import Frozen
from hyflow.settings.quantities import Hours


def _divides_an_hour(hours: float) -> float:
    if round(hours * 60, 6) not in {5, 10, 15, 20, 30, 60}:
        raise ValueError("it must be 5min, 10min, 15min, 20min, 30min or 1h")
    return hours


Step = Annotated[Hours, AfterValidator(_divides_an_hour)]
Kind = Literal["load", "price", "pv"]


class Location(Frozen):
    """Where a PV plant stands."""

    latitude: float = Field(ge=-90, le=90)
    """Degrees north."""
    longitude: float = Field(ge=-180, le=180)
    """Degrees east."""

    @property
    def degrees(self) -> tuple[float, float]:
        return self.latitude, self.longitude


class ForecastSeries(FileColumn):
    """A column to forecast."""

    kind: Kind | None = None
    """By default `price` if its header or unit says so, `pv` if its first half follows the sun, and else `load`."""
    step: Step | None = None
    """By default 1h, or 15min for prices that change within the hour."""
    location: Location | None = None
    """With it, the forecast of PV follows the sun's path."""
    weather: FileColumn | None = None
    """Day-ahead forecasts of irradiance, PV output or cloud cover, for the forecast of PV."""
