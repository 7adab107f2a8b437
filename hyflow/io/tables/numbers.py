"""Numbers as locales write them."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from hyflow.units import is_unit

Cell = str | float
"""Text, or a number from a format that knows numbers."""

MISSING = frozenset(
    {"", "-", "--", "–", "—", ".", "..", "...", "?", "na", "n/a", "n.a.", "n/e", "nan", "null", "none", "k.a."}
    | {"#n/a", "#nv", "lücke", "unknown", "unavailable", "undefined", "no data", "keine daten", "kein wert"}
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
_PLAIN = re.compile(r"-?\d+\.(\d\d?|\d{4,})", re.ASCII)  # most cells, and no mark of thousands
_SIGNS = str.maketrans({"−": "-", "–": "-", "€": None})
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ", '’"), str.maketrans(",", ".", ". '’")
_WITH_UNIT = re.compile(r"(.{0,40}\d)\s?([^\d\s.,].{0,15})")


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma. NaN where that cannot be."""

    with_point: float
    with_comma: float
    unit: str = ""

    @property
    def decimal(self) -> str | None:
        """The mark that this cell proves, if any."""
        if math.isnan(self.with_comma):
            return "."
        return "," if math.isnan(self.with_point) else None


def is_missing(cell: Cell) -> bool:
    """Whether a cell says that there is no value."""
    return cell.lower() in MISSING if isinstance(cell, str) else math.isnan(cell)


@lru_cache(maxsize=4096)
def parse_number(cell: Cell) -> Number | None:
    """What a cell may mean as a number; None if it is none."""
    if not isinstance(cell, str):
        return Number(cell, cell) if math.isfinite(cell) else None
    if len(cell) > 60:
        return None
    if _PLAIN.fullmatch(cell):
        return Number(float(cell), math.nan)
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SIGNS).strip()
    if text.endswith("-") or (text.startswith("(") and text.endswith(")")):  # as accountants write negatives
        text = "-" + (text[:-1] if text.endswith("-") else text[1:-1])
    point = float(text.translate(_FROM_POINT)) if _WITH_POINT.fullmatch(text) else math.nan
    comma = float(text.translate(_FROM_COMMA)) if _WITH_COMMA.fullmatch(text) else math.nan
    if math.isfinite(point) or math.isfinite(comma):
        return Number(point, comma)
    match = _WITH_UNIT.fullmatch(text)
    if match and is_unit(match[2]) and (bare := parse_number(match[1])) and not bare.unit:
        return Number(bare.with_point, bare.with_comma, match[2])
    return None


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it: the code 10101.0 is `10101`."""
    if isinstance(cell, str):
        return cell
    return "" if math.isnan(cell) else repr(cell).removesuffix(".0")
