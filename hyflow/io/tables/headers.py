"""What a header or a title says: a unit, a currency, or that its column holds no measurements."""

import re
from collections import Counter

from hyflow.io.text import name_key
from hyflow.units import is_unit

_BRACKETS = re.compile(r"\[([^\[\]]{1,40})\]|\(([^()]{1,40})\)")
# Units that cannot be converted, but that must not be taken for no unit.
_FOREIGN_UNIT = re.compile(
    r"(?i)(([^\W\d_]{1,4}\.?|[$£]|currency) ?/ ?[kmg]?wh?|[kmg]?varh?|°f|kelvin|[ns]m[3³](/h)?|m{0,2}btu|therms?"
    r"|[km]?toe|[kmg]cal)"
)
_INNER_UNIT = re.compile(
    r"(?i)(?<![^\W_])(?<![/\d])(?<!\d )(?<!/ )"
    r"((?:(?:eur|euro|c?€|ct\.?|(?:euro)?cents?) ?/ ?)?"
    r"(?:[kmg]wh?|wh|kilowatt(?:stunden?)?)(?:/15 ?min|/h)?|watt|°c)(?![^\W_]| ?/)"
)
CURRENCY_CODES = "PLN|CZK|HUF|CHF|GBP|USD|SEK|NOK|DKK|RON|BGN|RSD|UAH|HRK|CAD|AUD|NZD|JPY|CNY|INR|BRL|ZAR|ISK"
_MONEY_WORDS = "chf|pln|czk|huf|gbp|usd|dkk|franken|rappen|rp|pence|pounds?|dollars?|us.cents?|[öø]re|kr|kronen|forint"
_CURRENCY = re.compile(
    rf"(?<![A-Z])({CURRENCY_CODES})(?![A-Za-z])|(?<=_)({CURRENCY_CODES.lower()})(?![a-z])|[$£¥]|zł|Kč"
    rf"|(?<![^\W_])(?i:{_MONEY_WORDS})(?![^\W_])"
)
_LABEL = re.compile(
    r"(^|_)(id|nr|station|anlage|z(ä|ae)hler|z(ä|ae)hlpunkt|obis(code)?|obis_code|qn(_\d+)?|flag|lat|lon|list|block)$"
    r"|nummer$|^(status|qualit|entity|sensor$)"
)


def unique_names(names: list[str]) -> list[str]:
    """A name that recurs gets a number: `VALUE #2`."""
    seen = Counter[str]()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return result


def as_written(name: str) -> str:
    """A header without the number that `unique_names` gave it."""
    return re.sub(r" #\d+$", "", name)


def is_unit_like(text: str) -> bool:
    """Whether a text is a unit, even one that cannot be converted."""
    return is_unit(text) or bool(_FOREIGN_UNIT.fullmatch(text))


def split_unit(header: str) -> tuple[str, str]:
    """`Load [MW]`, `Load (MW)`, `Load in MW` and `load_mw` as a name and a unit. The unit may be empty."""
    header = header.translate({0xFF08: "(", 0xFF09: ")", 0xFF3B: "[", 0xFF3D: "]"})
    header = re.sub(r"\b([kKMG]) (?=Wh?\b)", r"\1", header)
    header = re.sub(r"(?i)(?<=wh)(/| per |_per_)(a|y|yr|year|jahr)\b", "", header)  # else `a` would be amperes
    for bracket in _BRACKETS.finditer(header):
        unit = (bracket[1] or bracket[2]).split(",")[0].strip().removeprefix("in ")
        if is_unit_like(unit) and (bracket[1] or len(unit) > 1 or unit in "%W"):
            return (header[: bracket.start()] + header[bracket.end() :]).strip(), unit
    match = re.fullmatch(r"(?:(.*?)(?:[_ ]in)?[_ ,]+)?([^_ ]+)", _spelled(header)[:200])
    if (
        match
        and is_unit_like(match[2])
        and re.search(r"(?i)[kmgt]w|wh|watt|/|%|°|^(k[vam]|mva|mm|bar|ct|(?-i:W))$", match[2])
        and not re.search(r"(?i)\d [km]?wp$", header)  # a plant's size
    ):
        return match[1] or "", match[2]
    return header, ""


def _spelled(text: str) -> str:
    text = re.sub(
        r"(?<=[a-z]{2})(?=(kWh|K[Ww]h?|M[Ww]h?|(?<!k)Wh)$)", " ", re.sub(r"\b([kKMG]) (?=Wh?\b)", r"\1", text)
    )
    text = re.sub(r"(?i)(verbrauch|bezug|energie|leistung|energy|power|load)/(?=[kmg]?wh?\b)", r"\1 ", text)
    return re.sub(r"(?i)[_ ](?:per|pro|je)[_ ]|(?<=eur)_(?=[kmg]wh)|(?<=ct)_(?=kwh)", "/", text)


def units_within(text: str) -> list[str]:
    """The units of energy, power, price and temperature anywhere in a text. One after a number is a rating."""
    return list({unit.lower(): unit for unit in _INNER_UNIT.findall(_spelled(text[:1000]))}.values())


def unit_in(text: str) -> str:
    """The unit that a header names in any part of it, if that is one."""
    if unit := split_unit(as_written(text))[1]:
        return unit
    units = units_within(re.sub(r"\d\.\d+\.\d+ |\b20[12]\d ", " ", text))  # an OBIS code or a year is no rating
    return units[0] if len(units) == 1 else ""


def other_currency(text: str) -> str:
    """The currency other than the euro that a text names, if any."""
    word = match[0] if (match := _CURRENCY.search(text)) else ""
    return word.upper() if word.upper() in CURRENCY_CODES.split("|") else word


def is_label(header: str) -> bool:
    """Whether a column names a meter or a station, or rates the values, even if it does so by numbers."""
    return bool(_LABEL.search(name_key(header))) and not unit_in(header)
