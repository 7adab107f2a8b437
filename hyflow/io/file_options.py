"""The settings that say how a file is read where it cannot speak for itself."""

from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from hyflow.io.sources import resolve_path
from hyflow.units import parse_hours

DEFAULT_TIMEZONE = "Europe/Vienna"
_DEFAULT_MAX_GAP_HOURS = 3.0


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r:.60} is not a time zone such as Europe/Vienna, UTC or Etc/GMT-1") from None
    return name


def _known_crs(text: str) -> str:
    """By EPSG code only: PROJ's longer texts can name files."""
    from pyproj import CRS  # slow to import

    try:
        return CRS.from_epsg(int(text.upper().removeprefix("EPSG:"))).to_string()
    except (ValueError, RuntimeError):
        raise ValueError(f"{text!r:.60} is not an EPSG code such as EPSG:31287") from None


def _anchored(written: str, info: ValidationInfo) -> str:
    base = info.context.get("base") if isinstance(info.context, dict) else None
    if base is None or written.strip().startswith("data:"):
        return written.strip()
    return str(resolve_path(written, Path(base)).absolute())


Epsg = Annotated[str, BeforeValidator(str), AfterValidator(_known_crs)]
ZoneName = Annotated[str, AfterValidator(_known_zone)]
FileName = Annotated[str, Field(min_length=1), AfterValidator(_anchored)]
"""A path or `data:NAME`. Validated with the context `{"base": folder}`, a relative path starts at that folder."""


class Reading(BaseModel):
    """How to read a table. Whatever is left out is found from the file."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    encoding: str | None = None
    """A code page other than UTF-8, UTF-16 and Windows-1252, such as `cp1250`."""
    separator: Literal[",", ";", "|", "tab", "space", "none"] | None = None
    """What stands between the columns."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    sheet: str | None = None
    """The sheet of a workbook."""
    header_row: int | None = Field(None, ge=0)
    """The line with the column names, counted from 1; 0 if there is none."""
    where: dict[str, str] = Field(default_factory=dict)
    """Keep only the rows with these values, such as `{station: 19821}`."""
    time_column: str | None = None
    """The column with the time stamps."""
    timezone: ZoneName | None = None
    """The zone of stamps that carry none."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks."""
    max_gap: str | None = None
    """The longest gap that is filled. By default 3h, or one step if that is longer."""

    @field_validator("max_gap")
    @classmethod
    def _is_duration(cls, text: str | None) -> str | None:
        if text is not None and parse_hours(text) < 0:
            raise ValueError(f"{text} is negative")
        return text

    def longest_gap_hours(self, step_hours: float) -> float:
        """`max_gap`, or its default for a file with this step."""
        return parse_hours(self.max_gap) if self.max_gap else max(_DEFAULT_MAX_GAP_HOURS, step_hours)


class LayerReading(Reading):
    """How to read a layer."""

    layer: str | None = None
    """Its name in a GeoPackage."""
    crs: Epsg | None = None
    """Of its coordinates, if it states none."""


class FileReading(Reading):
    """A file, and how to read it. A bare text is the file."""

    file: FileName
    """A path, relative to the YAML file that names it, or `data:NAME` for a source of the catalogue."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("file"), Path):
            return {**data, "file": str(data["file"])}
        return {"file": str(data)} if isinstance(data, str | Path) else data

    @property
    def path(self) -> Path:
        """The file on this machine; a source is downloaded if need be."""
        return resolve_path(self.file)


class FileColumn(FileReading):
    """A column of a file. A bare text is the file."""

    column: str | None = None
    """Its name, or enough of its start. Needed if the file has several columns of numbers."""
    unit: str | None = None
    """The unit of its values, if the header gives none or a wrong one."""
    cumulative: bool | None = None
    """Whether the values are a meter's running total, whose differences are the energy used."""
    scale: float = 1.0
    """A factor on its values."""
