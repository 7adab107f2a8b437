"""Quantities with units: `2.2 kW`, `7.4 ct/kWh`, `15min`."""

import math
import re
import unicodedata
from collections import Counter
from functools import lru_cache

HOURS_PER_YEAR = 8760
HOURS_PER_LEAP_YEAR = 8784
HOURS_PER_MEAN_YEAR = 8766
"""365.25 days."""

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_POWER, _ENERGY = {"power": 1}, {"power": 1, "time": 1}

# Lower-case name to its size in MW, hours, EUR, tonnes, km, kV or kA, and its dimension.
_UNITS: dict[str, tuple[float, dict[str, int]]] = {
    **{p + name: (size, _POWER) for p, size in _PREFIXES.items() for name in ("w", "wp", "wel", "wth", "va")},
    **{p + "wh": (size, _ENERGY) for p, size in _PREFIXES.items()},
    **{p + "j": (size / 3600, _ENERGY) for p, size in _PREFIXES.items() if p},
    **dict.fromkeys(("eur", "euro", "€"), (1.0, {"money": 1})),
    **dict.fromkeys(("ct", "cent"), (0.01, {"money": 1})),
    **dict.fromkeys(("s", "sec", "second", "seconds"), (1 / 3600, {"time": 1})),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), (1 / 60, {"time": 1})),
    **dict.fromkeys(("h", "hr", "hour", "hours"), (1.0, {"time": 1})),
    **dict.fromkeys(("d", "day", "days"), (24.0, {"time": 1})),
    **dict.fromkeys(("week", "weeks"), (168.0, {"time": 1})),
    **dict.fromkeys(("t", "tco2"), (1.0, {"mass": 1})),
    **dict.fromkeys(("°c", "degc"), (1.0, {"temperature": 1})),
    "kg": (1e-3, {"mass": 1}),
    "g": (1e-6, {"mass": 1}),
    "km": (1.0, {"length": 1}),
    "m": (1e-3, {"length": 1}),
    "mm": (1e-6, {"length": 1}),
    "m3": (1e-9, {"length": 3}),
    "m2": (1e-6, {"length": 2}),
    "hm3": (1e-3, {"length": 3}),
    "l": (1e-12, {"length": 3}),
    "kv": (1.0, {"voltage": 1}),
    "v": (1e-3, {"voltage": 1}),
    "ka": (1.0, {"current": 1}),
    "a": (1e-3, {"current": 1}),
    "bar": (1.0, {"pressure": 1}),
    "%": (0.01, {}),
    "1": (1.0, {}),
}
_SPELLINGS = {
    "^kilowatt(stunden?|-?hours?)$": "kwh",
    "^kilowatts?$": "kw",
    "^watts?$": "w",
    r"^(ct\.|cents|euro-?cents?|c€|€c(t|ent)?|snt)$": "ct",
    "^(deg(rees?)?|grad)(c|celsius)$": "°c",
}
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?)\s*([^\d\s.,].*)?")


def _multiple(name: str, below_the_line: bool) -> tuple[float, dict[str, int]] | None:
    """`Mio. kWh` and `1000 MWh`, as in statistics, and the interval in `kWh/15min`."""
    pattern = r"([1-9]\d?)(min)" if below_the_line else r"(1[.,]?000|tsd|mio)\.?([kmg]wh|m3)"
    if (match := re.fullmatch(pattern, name)) is None:
        return None
    size, dimension = _UNITS[match[2]]
    return size * (int(match[1]) if below_the_line else 1e6 if match[1] == "mio" else 1e3), dimension


@lru_cache(maxsize=1024)
def _measure(unit: str) -> tuple[float, dict[str, int]] | None:
    size, dimension = 1.0, Counter[str]()
    for position, part in enumerate(unicodedata.normalize("NFKC", unit or "1").lower().split("/")):
        name = re.sub(r"[ ^]|(?<=w)_(?=el|th|p)", "", part)
        name = "ct" if name == "c" and position == 0 and "/" in unit else name
        name = next((short for words, short in _SPELLINGS.items() if re.match(words, name)), name)
        if (known := _UNITS.get(name) or _multiple(name, position > 0)) is None:
            return None
        sign = -1 if position else 1
        size *= known[0] ** sign
        dimension.update({name: sign * power for name, power in known[1].items()})
    return size, {name: power for name, power in dimension.items() if power}


def is_unit(text: str) -> bool:
    """Whether `text` is a unit that can be converted."""
    return text not in {"", "1"} and _measure(text) is not None


def is_energy(unit: str) -> bool:
    """Whether values in `unit` add up over time."""
    measure = _measure(unit)
    return measure is not None and measure[1] == _ENERGY


def is_convertible(have: str, want: str) -> bool:
    """Whether both are units of the same thing."""
    source, target = _measure(have), _measure(want)
    return source is not None and target is not None and source[1] == target[1]


def unit_factor(have: str, want: str) -> float:
    """What to multiply a value in `have` by to have it in `want`. Raises ValueError if they measure other things."""
    if have == want:
        return 1.0
    source, target = _measure(have), _measure(want)
    if source is None:
        raise ValueError(f"the unit {have!r} is unknown; use {want or 'a bare number'}")
    if target is None or source[1] != target[1]:
        raise ValueError(f"{have} cannot be converted to {want or 'a bare number'}")
    return source[0] / target[0]


def parse_quantity(value: str | float, unit: str) -> float:
    """A number in `unit`. A bare number is taken to be in it already; `unit=""` is a share, and takes `80 %`."""
    wanted = f"a number such as 2.5 or '2.5 {unit}'" if unit else "a number"
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"{value!r:.60} is not {wanted}")
    text = unicodedata.normalize("NFKC", str(value)).replace("−", "-").strip()
    if text.lower() in {"inf", "-inf"}:
        return float(text)
    match = _QUANTITY.fullmatch(text)
    if match is None:
        raise ValueError(f"{value!r:.60} is not {wanted}")
    digits, own_unit = match.groups()
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(f"{value!r} is ambiguous; write {digits.replace(',', '.')} or {digits.replace(',', '')}")
    number = float(digits.replace(",", "."))
    if own_unit:
        number *= unit_factor(own_unit, unit)
        if abs(number - (rounded := float(f"{number:.12g}"))) <= 4 * math.ulp(number):
            number = rounded  # 7.4 ct/kWh is 74, not 74.00000000000001
    if not math.isfinite(number):
        raise ValueError(f"{value!r:.60} is too large")
    return number


def parse_hours(value: str | float) -> float:
    """A duration such as `15min`, `3h`, `1h 30min` or `2d`, in hours. A bare number is hours."""
    parts = re.findall(r"[\d.,]+\s*[a-zA-Z]+\s*", value) if isinstance(value, str) else []
    try:
        if len(parts) > 1 and "".join(parts) == value:
            return sum(parse_quantity(part, "h") for part in parts)
        return parse_quantity(value, "h")
    except ValueError:
        raise ValueError(f"{value!r:.60} is not a duration such as 15min, 3h or 2d") from None


def format_hours(hours: float) -> str:
    """A duration as `parse_hours` reads it."""
    if hours >= 24 and hours % 24 == 0:
        return f"{hours / 24:g}d"
    return f"{hours:g}h" if hours % 1 == 0 else f"{hours * 60:g}min"
