"""One time stamp as text, taken apart."""

import re
from datetime import datetime, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

MONTHS = ("jan|jän", "feb", "mar|mär|mrz", "apr", "may|mai", "jun", "jul", "aug", "sep", "oct|okt", "nov", "dec|dez")
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3}

_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]{0,8}\.?,? )?"
_NAME = r"[a-zä]{3,9}\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_DATE = (
    rf"\d{{4}}[-/.]\d{{1,2}}[-/.]\d{{1,2}}|\d{{1,2}}(?:[-/]|\. ?)\d{{1,2}}(?:[-/]|\. ?)(?:\d{{4}}|\d\d)"
    rf"|{_NAME} {_DAY},? \d{{4}}|{_DAY}\.?[ -]?{_NAME}[ -]?(?:\d{{4}}|\d\d)"
)
_CLOCK = r"\d{1,2}[ab]?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?(?:[ap]\.?m\.?|uhr|h|[ab]))?|\d{1,2} ?(?:[ap]m|uhr)"
_ZONE = rf"(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?|{'|'.join(_ZONE_HOURS)}"
_STAMP = re.compile(
    rf"(?:{_WEEKDAY}(?P<date>{_DATE})(?:$|t|_|,? (?:at |um )?))?"
    rf"(?:(?P<clock>{_CLOCK}|(?<=\d )\d\d?\.\d\d(?:\.\d\d)?)(?: ?\(?(?P<zone>{_ZONE})\)?)?)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t:_ ]?(\d\d):?(\d\d)?:?(\d\d)?(z|[+-]\d{4})?)?")
_BETWEEN = re.compile(r" (?:-|–|to|bis) |–|(?<=[\dz])/(?=\d{4}-)|(?<=^\d\d:\d\d)-(?=\d\d:\d\d$)")


class Date(NamedTuple):
    year: int
    first: int
    second: int
    order: str
    """`day` or `month` if it is known which is first, else `either`."""


class Stamp(NamedTuple):
    date: Date | None
    seconds: int | None
    """The time of day, in seconds on the clock since midnight."""
    offset_s: int | None = None
    fold: int | None = None
    """0 in the hour 2A and 1 in the hour 2B."""


@lru_cache(maxsize=4096)
def _date(text: str) -> Date | None:
    numbers = re.findall(r"\d+", text)
    if len(numbers[0]) == 4:
        return Date(int(numbers[0]), int(numbers[2]), int(numbers[1]), "day")
    year = int(numbers[-1])
    if year < 100:
        year += 2000 if year < 70 else 1900
    if len(numbers) == 3:
        return Date(year, int(numbers[0]), int(numbers[1]), "day" if "." in text else "either")
    month = next((number for number, names in enumerate(MONTHS, 1) if re.search(names, text)), None)
    return Date(year, int(numbers[0]), month, "day") if month else None


@lru_cache(maxsize=4096)
def _clock(text: str) -> tuple[int, int | None] | None:
    whole, fraction = re.subn(r"(?<=:\d\d)[.,]\d+", "", text)
    hour, minute, second = [*map(int, re.findall(r"\d+", whole)), 0, 0][:3]
    if half := re.search(r"([ap])\.?m", text):
        if hour > 12:
            return None
        hour = hour % 12 + (12 if half[1] == "p" else 0)
    seconds = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 59 or seconds > 86400:
        return None
    letter = None if half else re.search("[ab]", text)
    late = bool(fraction and re.search(r"[.,][5-9]", text))  # spreadsheets store 01:00 as 00:59:59.997
    return seconds + late, "ab".index(letter[0]) if letter else None


@lru_cache(maxsize=64)
def _offset_s(zone: str) -> int:
    if zone in _ZONE_HOURS:
        return _ZONE_HOURS[zone] * 3600
    digits = re.sub(r"\D", "", zone)
    hours, minutes = (digits, "0") if len(digits) < 3 else (digits[:-2], digits[-2:])
    return (int(hours) * 3600 + int(minutes) * 60) * (-1 if "-" in zone else 1)


def _stamp(text: str) -> Stamp | None:
    if len(text) > 11 and text[10] in " t":  # most files: a year has few dates and few times of day
        day, time = _any_stamp(text[:10]), _any_stamp(text[11:])
        if day and time and day.seconds is None and time.date is None:
            return Stamp(day.date, *time[1:])
    return _any_stamp(text)


@lru_cache(maxsize=4096)
def _any_stamp(text: str) -> Stamp | None:
    if not text.isdigit() and (compact := _COMPACT.fullmatch(text)):
        text = spell_out(compact[0]) or text
    match = _STAMP.fullmatch(text)
    if match is None or not (match["date"] or match["clock"]):
        return None
    date = _date(match["date"]) if match["date"] else None
    clock = _clock(match["clock"]) if match["clock"] else (None, None)
    if clock is None or (match["date"] and date is None):
        return None
    offset_s = _offset_s(match["zone"]) if match["zone"] else None
    return None if abs(offset_s or 0) > 14 * 3600 else Stamp(date, clock[0], offset_s, clock[1])


def spell_out(text: str) -> str | None:
    """`201901010015` as ISO 8601."""
    if (match := _COMPACT.fullmatch(text)) is None:
        return None
    year, month, day, hour, minute, second, zone = match.groups()
    return f"{year}-{month}-{day}" + (f" {hour}:{minute or '00'}:{second or '00'}{zone or ''}" if hour else "")


def parse_moment(text: str) -> datetime:
    """A date or time that a user has typed, in any spelling that leaves no doubt. Raises ValueError."""
    stamp, end = parse_stamps(text) or (None, None)
    if stamp is None or stamp.date is None or end is not None:
        raise ValueError(f"{text!r:.60} is not a date such as 2019-01-21 or 2019-01-21 06:00")
    year, day, month, order = stamp.date
    if order == "either" and day != month and max(day, month) <= 12:
        raise ValueError(f"in {text} either the day or the month may come first; write it like 2019-01-21")
    if order == "either" and month > 12:
        day, month = month, day
    zone = None if stamp.offset_s is None else timezone(timedelta(seconds=stamp.offset_s))
    try:
        return datetime(year, month, day, tzinfo=zone) + timedelta(seconds=stamp.seconds or 0)
    except (ValueError, OverflowError):
        raise ValueError(f"{text} is not a date of the calendar") from None


def parse_stamps(text: object) -> tuple[Stamp, Stamp | None] | None:
    """A stamp and, of a `from - to` interval, its end. None if the text is neither."""
    if not isinstance(text, str) or not 3 < len(text) < 100:
        return None
    plain = " ".join(text.lower().split())
    if len(plain) < 8 and (hour := re.fullmatch(r"(\d\d) ?- ?(\d\d)", plain)):  # an exchange's hour `07 - 08`
        plain = f"{hour[1]}:00 - {hour[2]}:00" if (int(hour[2]) - int(hour[1])) % 24 in {1, 2} else plain
    if plain[-1:] == "h" or (plain[2:3] == "." and "-" in plain):  # `31.01.19 22:00-22:15h` has no offset
        plain = re.sub(r"(?<=\d:\d\d)-(?=\d\d?:\d\d ?h?$)", " - ", plain)
    if len(plain) < 26 and (single := _stamp(plain)) and single.date:
        return single, None
    parts = [_stamp(part) for part in _BETWEEN.split(plain)]
    if len(parts) > 2 or parts[0] is None or parts[-1] is None:
        return None
    return parts[0], parts[1] if len(parts) == 2 else None
