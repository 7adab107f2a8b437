"""Limits on what is read. All are assumed: well above real use, and low enough to refuse a runaway file quickly."""

import zipfile
from pathlib import Path

from hyflow.inputs.errors import InputError

MEGABYTE = 1_000_000
MAX_TABLE_BYTES = 200 * MEGABYTE
MAX_LAYER_BYTES = 1_000 * MEGABYTE
MAX_YAML_BYTES = 5 * MEGABYTE
MAX_YAML_VALUES = 1_000_000
MAX_YAML_DEPTH = 50
MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_TABLE_VALUES = 30_000_000
MAX_STEPS = 2_000_000
MAX_FEATURES = 1_000_000
MAX_SUBSTATIONS = 20_000


def check_count(source: object, count: int, limit: int, what: str) -> None:
    """Refuse more than `limit` of `what`."""
    if count > limit:
        raise InputError(f"{source}: has more than {limit:,} {what}, which is the limit. Split it or cut it down.")


def check_file(path: Path, max_bytes: int) -> None:
    """Refuse what is missing, no plain file, empty, or too large as it is or once unzipped."""
    if not path.exists():
        raise InputError(f"{path}: no such file.")
    if not path.is_file():
        raise InputError(f"{path}: is not a file.")
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path}: is empty.")
    check_count(path, size, max_bytes, "bytes")
    if path.suffix.lower() in {".xlsx", ".xlsm", ".zip"}:
        try:
            with zipfile.ZipFile(path) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
        except zipfile.BadZipFile as error:
            raise InputError(f"{path}: is damaged, or not the {path.suffix} file that its name says.") from error
        check_count(path, unpacked, max_bytes, "bytes when unpacked")
