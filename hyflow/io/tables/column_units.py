"""Where a table states a column's unit, from the nearest place to the farthest."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hyflow.io.tables.cells import cell_at
from hyflow.io.tables.headers import is_label, is_unit_like, other_currency, split_unit, unit_in, units_within
from hyflow.io.tables.numbers import as_text, is_missing, parse_number
from hyflow.io.text import name_key
from hyflow.units import is_convertible, is_energy

if TYPE_CHECKING:
    from hyflow.io.tables.columns import Table

UNIT_WORD = r"(units?|uom|(attributes_)?unit_of_measure(ment)?|\w*einheit)"
_ABOUT_ALL = re.compile(r"(?i)\b(werte|values|angaben|figures|units?|einheit)\b")
_PRICE = re.compile(r"(?i)price|preis|^value$")
_MONEY = re.compile(r"(?i)pri[csx]|preis|cena|spot|cost|kosten|tarif|[$£]")
_POWER = re.compile(r"(?i)leistung|power")


def unit_column(table: "Table", name: str) -> str | None:
    """The column that gives each row's unit of this one.

    That is one named after it, such as `consumptionUnit`. A plain column of units is about the column `value`, else the
    nearest numbers to its left, else to its right.
    """
    if not table.unit_columns:
        return None
    names, key = table.names, name_key(name).removesuffix("_value")
    for other in table.unit_columns:
        if re.fullmatch(rf"{key}_?(unit|einheit)|(unit|einheit)_{key}", name_key(other)):
            return other
    for other in table.unit_columns:
        if re.fullmatch(rf"{UNIT_WORD}(_\d+)?", name_key(other)) or not re.search(UNIT_WORD, name_key(other)):
            at = names.index(other)
            about = [one for one in names if name_key(one) in {"value", "wert"}] + names[:at][::-1] + names[at + 1 :]
            if name == next((one for one in about if _is_measured(table, one)), None):
                return other
    return None


def _is_measured(table: "Table", name: str) -> bool:
    """Judged by its first cell with a value, so that no column is parsed for another's sake."""
    first = next((cell for cell in table.cells[name] if not is_missing(cell)), "")
    return parse_number(first) is not None and not is_label(name) and not re.search(r"(?i)time|dat(e|um)", name)


def _without_figures(text: str) -> str:
    """Nothing if the unit belongs to a figure in the text, as in `Peak (kW): 11`."""
    return "" if re.search(r"(?i)(w[hp]?|watt)\W+\d[\d.,]*\s*$|\d\s*[kmg]?w[hp]?\s*$", text) else text


def _above(table: "Table", name: str) -> Iterator[str]:
    """In the cells over the header, which reach to the right as far as the first column of values."""
    names = table.names
    for row in reversed(table.title_rows):
        if any(map(parse_number, row)) and len(table.title_rows[-1]) < len(names):
            continue
        for other in reversed(names[: names.index(name) + 1]):
            if other != name and _is_measured(table, other):
                break
            if (text := as_text(cell_at(row, table.positions.get(other, len(row))))) != "":
                bare = text.strip("[]()")
                sure = other == name or len(text) < 30
                yield bare if is_unit_like(bare) and len(bare) > 1 else unit_in(_without_figures(text)) * sure
                break


def _in_titles(table: "Table", name: str) -> Iterator[str]:
    """In a title or a legend that names the column, or that is about all values."""
    said = table.said_above(name)
    yield said if is_unit_like(said) else ""
    for line in table.titles:
        if entry := re.match(rf"(?i)\W*{re.escape(name)}\s*[:=]\s*(.+)", line):
            yield unit_in(entry[1])
    for line in table.titles:
        if (entry := re.match(r"(?i)\W*(?:units?|einheit)\W+(\S+)\s*$", line)) and is_unit_like(entry[1]):
            yield entry[1]


def _loosely(table: "Table", name: str) -> str:
    """The one unit in all titles, if they speak of the values or if there is only one column of them."""
    lines = [line for line in table.titles if units_within(_without_figures(line))]
    units = units_within(text := " ; ".join(lines))
    if len(units) != 1 or is_label(name) or any(re.search(rf"\b{re.escape(o)} in ", text) for o in table.names):
        return ""
    alone = sum(_is_measured(table, other) for other in table.names[:50]) == 1
    fits = not (is_energy(units[0]) and _POWER.search(name))
    return units[0] if alone or (fits and any(map(_ABOUT_ALL.search, lines))) else ""


def _candidates(table: "Table", name: str) -> Iterator[str]:
    first = next((parse_number(cell) for cell in table.cells[name] if not is_missing(cell)), None)
    below = table.subtitles.get(name, "")
    yield first.unit if first else ""
    yield from (split_unit(name)[1], split_unit(below)[1], split_unit(f"[{below}]")[1])
    if first is None:
        return
    if beside := unit_column(table, name):
        said = next((as_text(cell).rstrip(".") for cell in table.cells[beside] if not is_missing(cell)), "")
        yield said if is_unit_like(said) else ""
    yield from (unit_in(name), unit_in(below))
    yield from _in_titles(table, name)
    yield table.known.unit_of(name)
    if table.titles and not is_label(name):
        yield from _above(table, name)
        yield _loosely(table, name)


def find_unit(table: "Table", name: str) -> str:
    """A column's unit, or nothing. A price in another currency has that in its unit, whatever else is stated."""
    unit = next(filter(None, _candidates(table, name)), "")
    if is_convertible(unit, "°C"):
        return "°C"
    if re.match(r"(?i)currency", unit):
        return re.sub(r"(?i)currency", lambda word: table.currency or word[0], unit)
    currency = other_currency(name)
    is_its_unit = rf"(?i)(^|[ (\[]){re.escape(currency)}\W?$|{re.escape(currency)}[\W_]*(per|pro|je)?[\W_]*[kmg]wh"
    if not (_MONEY.search(name) or re.search(is_its_unit, name)):
        currency = ""  # as in the name of a place
    if not currency and (_PRICE.search(name) or (not unit and table.currency != "EUR")) and table.is_numeric(name):
        currency = "" if is_label(name) or "eur" in name.lower() else table.currency
    if not (unit or currency) and _PRICE.search(name) and not re.search(r"(?i)eur|€", " ".join((name, *table.titles))):
        currency = other_currency(" ".join(table.titles))
    if currency and not unit and (per := re.search(r"(?i)[kmg]wh", name)):
        unit = per[0]
    if currency and is_energy(unit):
        return f"{currency}/{unit}"
    if currency and other_currency(name) and unit.lower().startswith(("ct", "cent")):
        return f"{currency}/{unit.partition('/')[2]}" if "cent" in currency else f"{currency} {unit}"
    return unit or ("" if currency == "EUR" else currency)
