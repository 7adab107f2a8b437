"""Load and price profiles as IEC 61968-9 MeterReadings XML.

A reading's type is a code of 18 numbers; `ReadingType` has those that are used. A `timeStamp` marks the end of its
interval.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise, zip_longest
from pathlib import Path
from statistics import median_low
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

import pandas as pd

from hyflow.errors import InputError
from hyflow.io import limits
from hyflow.io.tables.cells import Sheet, collect
from hyflow.io.text import some

NAMESPACE = "http://iec.ch/TC57/2011/MeterReadings#"
_UNITS = {72: "Wh", 38: "W"}
_EURO, _NET, _DAY = 978, 4, 4
_REGISTERS = (1, 2, 3, 9)  # accumulations that count up, as a meter's dial does
_PERIODS = {5: 6, 10: 1, 15: 2, 30: 5, 60: 7}  # minutes to their code
_MINUTES = {code: minutes for minutes, code in _PERIODS.items()} | {3: 1, 10: 2, 14: 3, 31: 20}
_PHASES = {128: "A", 129: "A", 64: "B", 65: "B", 32: "C", 33: "C", 0: "", 224: "", 225: ""}
_WORDS = {  # by place in the code, from 1: what tells a column from the meter's plain electricity
    6: ("commodity", {0: "", 1: "", 2: "", 7: "gas", 8: "propane", 10: "steam", 12: "heat", 13: "cooling"}),
    5: ("direction", {0: "", 1: "", _NET: "net", 19: "export", 20: "total"}),
    2: ("aggregate", {0: "", 2: "", 26: "", 8: "maximum", 9: "minimum"}),
    12: ("tariff", {0: ""}),
    13: ("peak period", {0: ""}),
    14: ("tier", {0: ""}),
}
_MAX_ELEMENTS = 5_000_000
_MAX_DEPTH = 50


class MeterValue(NamedTuple):
    start: datetime | None
    end: datetime
    value: float


@dataclass(frozen=True)
class ReadingType:
    """What makes readings one column. Their period and their power of ten may change within it."""

    meter: str
    words: tuple[str, ...]
    phase: str
    unit: str
    is_register: bool


def _tree(source: object, text: str) -> Element:
    """The document without its namespaces. A DOCTYPE is refused, so that no entity is ever declared or expanded."""
    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate(encoding="utf-8", namespace_separator=" ")
    count = depth = 0

    def refuse(*_: object) -> None:
        raise InputError(f"{source}: has a DOCTYPE, which MeterReadings do not need and which is not read. Remove it.")

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal count, depth
        count, depth = count + 1, depth + 1
        limits.check_count(source, count, _MAX_ELEMENTS, "elements")
        limits.check_count(source, depth, _MAX_DEPTH, "levels of nesting")
        builder.start(name.split()[-1], {**attributes, "line": str(parser.CurrentLineNumber)})

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(name.split()[-1])

    parser.StartDoctypeDeclHandler, parser.StartElementHandler, parser.EndElementHandler = refuse, start, end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip().encode(), True)
    except expat.ExpatError as error:
        raise InputError(f"{source}: is not well-formed XML ({error}). Export it again.") from error
    return builder.close()


def _reading(source: object, node: Element) -> MeterValue:
    start, end = node.findtext("timePeriod/start"), node.findtext("timePeriod/end") or node.findtext("timeStamp")
    try:
        first = datetime.fromisoformat(start.strip()) if start else None
        last, value = (
            datetime.fromisoformat((end or "").strip()),
            float((node.findtext("value") or "").strip() or "nan"),
        )
    except ValueError as error:
        raise InputError(
            f"{source}, line {node.get('line')}: a reading needs a number as its value, and a timePeriod or timeStamp "
            "such as 2024-01-31T13:00:00+01:00."
        ) from error
    return MeterValue(first, last, value)


def _code(source: object, node: Element, defined: Mapping[str, str]) -> dict[int, int]:
    """The numbers of a node's ReadingType by their place, from 1. Its ref is the code, or the id of a definition."""
    kind = node.find("ReadingType")
    text = "" if kind is None else kind.get("ref", "").strip()
    if not re.fullmatch(r"(\d{1,4}\.){15}-?\d{1,2}\.\d{1,4}\.\d{1,4}", text := defined.get(text, text)):
        raise InputError(f"{source}, line {node.get('line')}: needs a ReadingType whose ref is a code of 18 numbers.")
    return dict(enumerate(map(int, text.split(".")), 1))


def _by_type(source: object, root: Element) -> dict[ReadingType, list[MeterValue]]:
    """The readings of active energy, power and price, in kWh, kW and EUR/MWh."""
    found: dict[ReadingType, list[MeterValue]] = {}
    totals: dict[ReadingType, list[MeterValue]] = {}  # of days or longer, which count where there are no finer readings
    definitions = (kind for kind in root.iter("ReadingType") if kind.findtext("mRID") and kind.findtext("Names/name"))
    defined = {kind.findtext("mRID", "").strip(): kind.findtext("Names/name", "").strip() for kind in definitions}
    for meter in root.iter("MeterReading"):
        names = (meter.findtext(f"{part}/{key}") for part in ("Meter", "UsagePoint") for key in ("Names/name", "mRID"))
        name = next(filter(None, names), "meter").strip()
        groups = [(block, block.findall("IntervalReadings")) for block in meter.findall("IntervalBlocks")]
        for typed, nodes in [*groups, *((node, [node]) for node in meter.findall("Readings"))]:
            if not nodes or (code := _code(source, typed, defined))[17] not in _UNITS:
                continue
            if code[18] not in (0, _EURO):
                raise InputError(f"{source}: {name} is in the currency {code[18]}. Convert it to euros ({_EURO}).")
            unit, power = ("EUR/MWh", 6 - code[16]) if code[18] else (f"k{_UNITS[code[17]]}", code[16] - 3)
            words = (known.get(code[at], f"{word} {code[at]}") for at, (word, known) in _WORDS.items())
            phase, is_register = _PHASES.get(code[15], str(code[15])), code[4] in _REGISTERS and unit == "kWh"
            kind = ReadingType(name, tuple(filter(None, words)), phase, unit, is_register)
            is_total = (code[1] or code[3] == _DAY) and code[3] not in _MINUTES
            found.setdefault(kind, [])
            readings = totals.setdefault(kind, []) if is_total else found[kind]
            for start, end, value in (_reading(source, node) for node in nodes):
                if start is None and code[3] in _MINUTES:
                    start = end - timedelta(minutes=_MINUTES[code[3]])
                readings.append(MeterValue(None if is_register else start, end, value * 10.0**power))
    for kind, readings in totals.items():
        ends = {reading.end for reading in found[kind]}
        found[kind] += [reading for reading in readings if reading.end not in ends]
    if len({time.tzinfo is None for readings in found.values() for one in readings for time in one[:2] if time}) > 1:
        raise InputError(f"{source}: some times have a UTC offset and some have none. Give it for all.")
    return found


def _by_span(source: object, readings: list[MeterValue]) -> dict[tuple[datetime, ...], float]:
    """By start and end. If no reading has a start, by the end alone; else one that lacks it follows the one before."""
    readings, values = sorted(readings, key=lambda reading: reading.end), dict[tuple[datetime, ...], float]()
    has_starts, ends = any(reading.start for reading in readings), sorted({reading.end for reading in readings})
    before = {end: earlier for earlier, end in pairwise(ends)}
    before[ends[0]] = ends[0] - (ends[min(1, len(ends) - 1)] - ends[0])
    for start, end, value in readings:
        span = (start or before[end], end) if has_starts else (end,)
        if math.isnan(values.get(span, math.nan)):
            values[span] = value
        elif not math.isnan(value) and not math.isclose(values[span], value):
            raise InputError(f"{source}: has two values for the interval that ends {end.isoformat()}. Keep one.")
    return values


def _columns(source: object, root: Element) -> dict[ReadingType, dict[tuple[datetime, ...], float]]:
    """Three phases are also summed, unless the meter gives their total."""
    columns = {kind: _by_span(source, readings) for kind, readings in _by_type(source, root).items()}
    for kind in [kind for kind in columns if kind.phase == "A" and not {"maximum", "minimum"} & set(kind.words)]:
        if all(phases := [columns.get(replace(kind, phase=phase), {}) for phase in "ABC"]):
            total = {span: sum(phase.get(span, math.nan) for phase in phases) for span in phases[0]}
            columns.setdefault(replace(kind, phase=""), total)
    return columns


def _header(kind: ReadingType, kinds: Mapping[ReadingType, object]) -> str:
    """`m1 gas export phase A [kWh]`. `net` and `register` are said only where the name is taken without them."""
    gross = tuple(word for word in kind.words if word != "net")
    words = kind.words if replace(kind, words=gross) in kinds else gross
    register = "register" * (kind.is_register and replace(kind, is_register=False) in kinds)
    return " ".join(
        filter(None, (kind.meter, *words, kind.phase and f"phase {kind.phase}", register, f"[{kind.unit}]"))
    )


def meter_sheet(path: Path, text: str) -> Sheet:
    """A column for each meter and type of reading. Those with other times form tables of their own, side by side."""
    columns = _columns(path, _tree(path, text))
    if not columns:
        raise InputError(f"{path}: has no intervals of active energy, power or price. Export the load profile.")
    tables: dict[object, list[ReadingType]] = {}
    for kind, values in columns.items():
        ends = sorted(span[-1] for span in values)
        step = median_low(later - end for end, later in pairwise(ends)) if len(ends) > 1 else None
        tables.setdefault((kind.is_register, len(next(iter(values))), step), []).append(kind)
    parts: list[list[list[Any]]] = []
    for kinds in tables.values():
        spans = sorted({span for kind in kinds for span in columns[kind]})
        limits.check_count(path, len(spans) * len(columns), limits.MAX_TABLE_VALUES, "values")
        times = ["from", "to"] if len(spans[0]) == 2 else ["time" if kinds[0].is_register else "end"]
        rows = ([*(t.isoformat() for t in span), *(columns[kind].get(span) for kind in kinds)] for span in spans)
        parts.append([[*times, *(_header(kind, columns) for kind in kinds)], *rows])
    joined = (
        [cell for row, part in zip(rows, parts, strict=True) for cell in row or [None] * len(part[0])]
        for rows in zip_longest(*parts)
    )
    registers = frozenset(_header(kind, columns) for kind in columns if kind.is_register)
    is_plain = any(set(kind.words) <= {"net"} for kind in columns)
    notes = () if is_plain else (f"holds only {some(_header(kind, columns) for kind in columns)}",)
    return Sheet(*collect(path, enumerate(joined, 1)), "IEC 61968-9 XML", named=True, notes=notes, registers=registers)


def write_meter_readings(
    path: Path, step_hours: float, loads_mw: Mapping[str, pd.Series], prices: Mapping[str, pd.Series]
) -> None:
    """Loads go out as net kWh per interval, prices as EUR/MWh. Each series is indexed by its intervals' starts."""
    period, step = _PERIODS.get(round(step_hours * 60), 0), pd.Timedelta(hours=step_hours).round("s")
    energy, price = f"0.0.{period}.4.{_NET}.1.12.{'0.' * 8}3.72.0", f"0.0.{period}.0.0.1.3.{'0.' * 8}6.72.{_EURO}"
    profiles = [(name, energy, mw * 1000 * step_hours) for name, mw in loads_mw.items()]
    root = Element("MeterReadings", xmlns=NAMESPACE)
    for name, code, values in profiles + [(name, price, series) for name, series in prices.items()]:
        meter = SubElement(root, "MeterReading")
        block = SubElement(meter, "IntervalBlocks")
        for start, value in values.items():
            reading = SubElement(block, "IntervalReadings")
            end = SubElement(reading, "timeStamp").text = (start + step).isoformat()
            SubElement(reading, "value").text = f"{value:.10g}"
            span = SubElement(reading, "timePeriod")
            SubElement(span, "end").text, SubElement(span, "start").text = end, start.isoformat()
        SubElement(block, "ReadingType", ref=code)
        printable = "".join(letter if letter.isprintable() else " " for letter in name)
        SubElement(SubElement(SubElement(meter, "Meter"), "Names"), "name").text = printable
    ElementTree.indent(root)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
