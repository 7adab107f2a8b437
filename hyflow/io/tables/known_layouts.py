"""What is known of some sources' files that the files themselves do not say. To add a source, add a row."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from unicodedata import normalize

from hyflow.io.tables.cells import Row, Sheet
from hyflow.io.tables.numbers import as_text, parse_number
from hyflow.io.time.stamps import parse_stamps

_SIGN_ROWS = 40


@dataclass(frozen=True)
class KnownLayout:
    """A setting, and whatever the file states, goes before each of these."""

    name: str = ""
    signs: tuple[str, ...] = ()
    """Patterns, in any letter case, that each fit a whole cell of the first rows. `_` also fits a space."""
    zone: str = ""
    """A zone's name, or a pattern that finds the hours ahead of UTC in the first row, joined by `;`."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By a pattern for the whole header."""
    no_value: Mapping[str, float] = field(default_factory=dict)
    """By a pattern for the whole header, the number that stands for none."""
    stamps_at_end: bool = False
    """Holds for steps within a day."""
    whole_hours: bool = False
    """A value that is stamped some minutes past the hour stands for that hour."""
    is_log: bool = False
    """Its times are uneven, as when a row is written only when the value changes."""
    typical_year: bool = False
    names: tuple[str, ...] = ()
    """The headers, if the file has none. Further columns are left out."""
    name_rows: tuple[str, ...] = ()
    """The labels of the rows whose cells together name a column."""
    note: str = ""

    def unit_of(self, header: str) -> str:
        return next(
            (unit for words, unit in self.units.items() if re.fullmatch(words.replace("_", "[_ ]"), header, re.I)), ""
        )

    def no_value_of(self, header: str) -> float:
        return next((mark for words, mark in self.no_value.items() if re.fullmatch(words, header, re.I)), float("nan"))


_PVGIS_UNITS = {"P": "W", "T2m": "°C", r"G[bdr]?\(.\)|IR\(h\)": "W/m2", "WS10m": "m/s", "RH": "%"}
_DWD_UNITS = {
    "T[TDM].*|T[XNG]K": "°C",
    "RF_.*|UPM": "%",
    "F|F[FMX](_10)?": "m/s",
    "[GDL]S_10|(ATMO|F[DG])_LBERG": "J/cm2",
}
_GEOSPHERE_UNITS = {"tl(_mittel|max|min)?|ttx": "°C", "cglo": "W/m2", "ff(am)?|vv_mittel": "m/s"}
_EPW_NAMES = (
    *("year", "month", "day", "hour", "minute id", "source id", "dry bulb temperature", "dew point temperature"),
    *("relative humidity", "pressure", "extraterrestrial horizontal radiation"),
    *("extraterrestrial direct normal radiation", "horizontal infrared radiation", "global horizontal radiation"),
    *("direct normal radiation", "diffuse horizontal radiation", "global horizontal illuminance"),
    *("direct normal illuminance", "diffuse horizontal illuminance", "zenith luminance", "wind direction"),
    "wind speed",
)

_PVGIS_SIGN = r"\d{8}:\d{4}|Latitude \(decimal degrees\).*"

LAYOUTS = (
    KnownLayout(
        "EPW",
        ("LOCATION", "DATA PERIODS"),
        zone=r"LOCATION;(?:[^;]*;){7}([+-]?[\d.]+)",
        names=_EPW_NAMES,
        units={".*temperature": "°C", ".*humidity": "%", "pressure": "Pa", ".*radiation": "W/m2", ".*speed": "m/s"},
        no_value={
            ".*temperature": 99.9,
            ".*humidity|wind.*": 999,
            "pressure|.*illuminance": 999_999,
            ".*radiation|zenith.*": 9999,
        },
        typical_year=True,
    ),
    KnownLayout("PVGIS typical year", (r"time ?\(UTC\)", "T2m", _PVGIS_SIGN), "UTC", _PVGIS_UNITS, typical_year=True),
    KnownLayout("PVGIS", ("time", _PVGIS_SIGN), "UTC", _PVGIS_UNITS, whole_hours=True),
    KnownLayout("renewables.ninja", (r".*renewables\.ninja.*",), "UTC", {"temperature|t2m": "°C"}),
    KnownLayout("renewables.ninja", ("time", "local_time", "electricity"), "UTC"),
    KnownLayout("DWD's CDC portal", ("Produkt_Code", "SDO_ID"), "UTC", no_value={".*": -999}),
    KnownLayout(
        "DWD solar hours", ("MESS_DATUM_WOZ",), "UTC", _DWD_UNITS, {".*": -999}, stamps_at_end=True, is_log=True
    ),
    KnownLayout(
        "DWD ten minutes",
        ("MESS_DATUM", r"\w+_10"),
        "UTC",
        _DWD_UNITS,
        {".*": -999},
        note="DWD's stamps were taken as UTC; for years before 2000, check the zone in the station's metadata",
    ),
    KnownLayout("DWD", ("MESS_DATUM",), "UTC", _DWD_UNITS, {".*": -999}),
    KnownLayout("GeoSphere", ("time", "station", "|".join(_GEOSPHERE_UNITS)), units=_GEOSPHERE_UNITS),
    KnownLayout("Home Assistant history", ("state", "last_(changed|updated)"), is_log=True),
    KnownLayout("Tibber prices", ("total", "starts ?At"), units={"total|energy|tax": "Currency/kWh"}),
    KnownLayout("EDA report", ("Metering ?point ?ID", "Meter ?code"), name_rows=("MeteringpointID", "Metercode")),
    KnownLayout("Netz NÖ", ("Messzeitpunkt", r".*\(k ?Wh\)"), stamps_at_end=True),
    KnownLayout(
        "Stromnetz Graz",
        ("Ablesezeitpunkt", r"Z(ae|ä)hlerstand (Gesamt|\w+tarif).*"),
        units={"(Z(ae|ä)hlerstand|Verbrauch|Einspeisung) .*": "kWh"},
        stamps_at_end=True,
    ),
    KnownLayout("IKB", ("Datum", "AT005100.*"), units={"AT005100.*": "kWh"}, stamps_at_end=True),
)


def recognise(sheet: Sheet) -> KnownLayout:
    """The layout that the sheet has, with its zone worked out; an empty one if it is not known."""
    cells = {normalize("NFKC", as_text(cell)[:200]) for row in sheet.rows[:_SIGN_ROWS] for cell in row[:40]}

    def is_there(sign: str) -> bool:
        return any(map(re.compile(sign.replace("_", "[_ ]"), re.I).fullmatch, cells))

    known = next((layout for layout in LAYOUTS if all(map(is_there, layout.signs))), KnownLayout())
    if "(" not in known.zone:
        return known
    head = ";".join(map(as_text, sheet.rows[0]))
    try:
        hours, minutes = divmod(round(60 * abs(ahead := float(re.findall(known.zone, head, re.I)[0]))), 60)
    except (ValueError, IndexError):
        return replace(known, zone="")
    return replace(known, zone=f"UTC{'-' if ahead < 0 else '+'}{hours:02}:{minutes:02}")


def with_known_names(sheet: Sheet, known: KnownLayout) -> Sheet:
    """The sheet from its first row of data on, under the headers that its layout gives it."""
    is_data = (bool(parse_number(row[0]) or parse_stamps(row[0])) for row in sheet.rows)
    if not (known.names or known.name_rows) or not (first := next((at for at, it in enumerate(is_data) if it), 0)):
        return sheet
    labels = {label.lower() for label in known.name_rows}
    parts = [row for row in sheet.rows[:first] if as_text(row[0]).lower().replace(" ", "") in labels]
    if not (known.names or parts):
        return sheet
    width = len(known.names) or max(map(len, parts))
    names = known.names or ("time", *(" ".join(as_text(r[at]) for r in parts if at < len(r)) for at in range(1, width)))
    rows: list[Row] = [[*names], *(row[:width] for row in sheet.rows[first:])]
    return replace(sheet, rows=rows, lines=sheet.lines[first - 1 :], named=True)
