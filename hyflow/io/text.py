"""Bytes to text, and names as people type them."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from hyflow.errors import InputError
from hyflow.io.limits import check_file

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def _candidates(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    head = raw[:400]
    if head[1::2].count(0) > len(head) / 4:
        return ["utf-16-le"]
    if head[::2].count(0) > len(head) / 4:
        return ["utf-16-be"]
    return ["utf-8", "windows-1252"]


def _western(raw: bytes) -> str:
    """Windows-1252, but for what is UTF-8 in a file that two programs wrote to."""
    text = raw.decode("utf-8", "surrogateescape")
    if re.search("[\udc80-\udcff]{4}", text):  # no Western word is like that
        raise UnicodeError
    return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("windows-1252"), text)


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> tuple[str, str]:
    """A file's text, with plain line ends and no byte-order marks, and the encoding that it was read in."""
    check_file(path, max_bytes)
    raw = path.read_bytes()
    for candidate in [encoding] if encoding else _candidates(raw):
        try:
            text = _western(raw) if candidate == "windows-1252" and not encoding else raw.decode(candidate)
        except UnicodeError:
            continue
        except LookupError as error:
            raise InputError(f"{path}: the encoding {candidate!r} is unknown. Try utf-8 or windows-1252.") from error
        text = text.rstrip("\x00\x1a")
        if "\x00" not in text:
            text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            text = re.sub(r"\A```\w*$|^```\s*\Z", "", text, flags=re.MULTILINE) if text[:3] == "```" else text
            return unicodedata.normalize("NFC", text), candidate
    raise InputError(
        f"{path}: is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. Save it as UTF-8, or set `encoding`."
    )


def name_key(name: object) -> str:
    """A name without regard to case, spacing and punctuation: `Voltage (kV)` gives `voltage_kv`."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", str(name)).casefold()).strip("_")


def suggest(word: object, known: Iterable[str]) -> str:
    """` Did you mean …?` with the nearest known word, or nothing."""
    by_key = {name_key(name): name for name in known}
    near = get_close_matches(name_key(word), by_key, n=1)
    return f" Did you mean {by_key[near[0]]}?" if near else ""


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few items as text, and how many more there are."""
    names = [text if len(text) <= 80 else f"{text[:30]}…{text[-49:]}" for text in map(str, items)]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
