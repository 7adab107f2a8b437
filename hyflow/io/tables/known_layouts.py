"""What is known of some sources' files that the files themselves do not say. To add a source, add a row."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from hyflow.io.tables.cells import Sheet
from hyflow.io.tables.numbers import as_text, parse_number
from hyflow.io.time.stamps import parse_stamps

_SIGN_ROWS = 40


@dataclass(frozen=True)
class KnownLayout:
    """A setting, and whatever the file states, goes before each of these."""

    name: str = ""
    sign: str = ""
    """A pattern that finds it, in any letter case, in the first rows with their cells joined by `;`."""
    zone: str = ""
    """A zone's name, or a pattern whose group is the hours ahead of UTC."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By a pattern for the whole header."""
    no_value: Mapping[str, float] = field(default_factory=dict)
    """By a pattern for the whole header, the number that stands for none."""
    stamps_at_end: bool = False
    """Holds for steps within a day."""
    whole_hours: bool = False
    """A value that is stamped some minutes past the hour stands for that hour."""
    on_change: bool = False
    """A row is written only when the value changes."""
    typical_year: bool = False
    names: tuple[str, ...] = ()
    """The headers, if the file has none. Further columns are left out."""
    name_rows: tuple[str, ...] = ()
    """The labels of the rows whose cells together name a column."""
    note: str = ""

    def unit_of(self, header: str) -> str:
        return next((unit for words, unit in self.units.items() if re.fullmatch(words, header, re.I)), "")

    def no_value_of(self, header: str) -> float:
        return next((mark for words, mark in self.no_value.items() if re.fullmatch(words, header, re.I)), float("nan"))


_PVGIS_UNITS = {"P": "W", "T2m": "°C", r"G[bdr]?\(.\)|IR\(h\)": "W/m2", "WS10m": "m/s", "RH": "%"}
_DWD_UNITS = {"T[TDM].*|T[XNG]K": "°C", "RF_.*|UPM": "%", "F|F[FMX](_10)?": "m/s", "[GDL]S_10|.*BERG": "J/cm2"}
_EPW_NAMES = (
    *("year", "month", "day", "hour", "minute id", "source id", "dry bulb temperature", "dew point temperature"),
    *("relative humidity", "pressure", "extraterrestrial horizontal radiation"),
    *("extraterrestrial direct normal radiation", "horizontal infrared radiation", "global horizontal radiation"),
    *("direct normal radiation", "diffuse horizontal radiation", "global horizontal illuminance"),
    *("direct normal illuminance", "diffuse horizontal illuminance", "zenith luminance", "wind direction"),
    "wind speed",
)

LAYOUTS = (
    KnownLayout(
        "EPW",
        r"\ALOCATION;(?s:.*)^DATA PERIODS;",
        zone=r"\ALOCATION;(?:[^;\n]*;){7}([+-]?[\d.]+)",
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
    KnownLayout("PVGIS typical year", r"^time ?\(UTC\);(.*;)?T2m\b", "UTC", _PVGIS_UNITS, typical_year=True),
    KnownLayout(
        "PVGIS",
        r"^Radiation database|^time;(.*;)?(H_sun|G[bd]?\(i\))|^time;P(;.*)?\n\d{8}:\d{4};",
        "UTC",
        _PVGIS_UNITS,
        whole_hours=True,
    ),
    KnownLayout("renewables.ninja", r"renewables\.ninja", "UTC", {"temperature|t2m": "°C"}),
    KnownLayout("DWD solar hours", r"\bMESS_DATUM_WOZ\b", "UTC", _DWD_UNITS, {".*": -999}, stamps_at_end=True),
    KnownLayout(
        "DWD ten minutes",
        r"\bMESS_DATUM;.*_10;",
        "UTC",
        _DWD_UNITS,
        {".*": -999},
        note="DWD's stamps were taken as UTC; for years before 2000, check the zone in the station's metadata",
    ),
    KnownLayout("DWD", r"\bMESS_DATUM\b", "UTC", _DWD_UNITS, {".*": -999}),
    KnownLayout(
        "GeoSphere",
        r"^time;(.*;)?(station|lat;lon)\b",
        units={"tl(_mittel|max|min)?|ttx|t2m": "°C", "cglo|gl|gsx": "W/m2", "ff(am)?|vv_mittel": "m/s"},
    ),
    KnownLayout("Home Assistant history", r"^(?=.*\bstate\b).*\blast_(changed|updated)\b", on_change=True),
    KnownLayout("Tibber prices", r"^(?=.*\btotal\b).*\bstartsAt\b", units={"total|energy|tax": "Currency/kWh"}),
    KnownLayout("EDA report", r"^Metering ?point ?ID;(?s:.*)^Metercode;", name_rows=("MeteringpointID", "Metercode")),
    KnownLayout("Netz NÖ", r"^Messzeitpunkt;.*\(kWh\)", stamps_at_end=True),
    KnownLayout(
        "Stromnetz Graz",
        r"^Ablesezeitpunkt;Z(ae|ä)hlerstand (Gesamt|\w+tarif)",
        units={"(Z(ae|ä)hlerstand|Verbrauch|Einspeisung) .*": "kWh"},
        stamps_at_end=True,
    ),
    KnownLayout("IKB", r"^Datum;AT005100", units={"AT005100.*": "kWh"}, stamps_at_end=True),
)


def recognise(sheet: Sheet) -> KnownLayout:
    """The layout that the sheet has, with its zone worked out; an empty one if it is not known."""
    rows = (";".join(as_text(cell)[:100] for cell in row[:40]) for row in sheet.rows[:_SIGN_ROWS])
    head = "\n".join([*sheet.titles, *rows])
    known = next((layout for layout in LAYOUTS if re.search(layout.sign, head, re.I | re.M)), KnownLayout())
    if "(" not in known.zone:
        return known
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
    width = len(known.names) or max(map(len, parts))
    names = known.names or ("time", *(" ".join(as_text(r[at]) for r in parts if at < len(r)) for at in range(1, width)))
    rows = [list(names), *(row[:width] for row in sheet.rows[first:])]
    return replace(sheet, rows=rows, lines=sheet.lines[first - 1 :], named=True)
