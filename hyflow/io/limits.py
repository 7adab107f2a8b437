"""Limits on what is read. All are assumed: well above real use, and low enough to refuse a runaway file quickly."""

import zipfile
from pathlib import Path

from hyflow.errors import InputError

MEGABYTE = 1_000_000
MAX_TABLE_BYTES = 200 * MEGABYTE
MAX_LAYER_BYTES = 1_000 * MEGABYTE
MAX_YAML_BYTES = 5 * MEGABYTE
MAX_YAML_VALUES = 1_000_000
MAX_YAML_DEPTH = 50
MAX_ARCHIVE_MEMBERS = 10_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_TABLE_VALUES = 30_000_000
MAX_STEPS = 2_000_000
MAX_FEATURES = 1_000_000
MAX_SUBSTATIONS = 20_000
MAX_NET_INDEX = 100_000_000  # pandapower allocates arrays as long as the highest index


def check_count(source: object, count: int, limit: int, what: str) -> None:
    """Refuse more than `limit` of `what`."""
    if count > limit:
        raise InputError(f"{source}: has more than {limit:,} {what}, which is the limit. Split it or cut it down.")


def check_file(path: Path, max_bytes: int) -> None:
    """Refuse what is missing, no plain file, empty, or too large."""
    if not path.exists():
        raise InputError(f"{path}: no such file.")
    if not path.is_file():
        raise InputError(f"{path}: is not a file.")
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path}: is empty.")
    check_count(path, size, max_bytes, "bytes")


def check_archive(path: Path, max_bytes: int) -> None:
    """Refuse a zip file, such as a workbook, that unpacks to too much or whose XML defines entities that expand."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        check_count(path, len(members), MAX_ARCHIVE_MEMBERS, "files in it")
        check_count(path, sum(member.file_size for member in members), max_bytes, "bytes when unpacked")
        for member in members:
            with archive.open(member) as file:
                tail = b""
                while chunk := file.read(MEGABYTE):
                    check_xml(path, tail + chunk)
                    tail = chunk[-20:]


def check_xml(source: object, content: bytes) -> None:
    """Refuse XML with entities of its own: they can expand without bound, or name other files."""
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise InputError(f"{source}: defines XML entities, which are not read. Save it anew without them.")
