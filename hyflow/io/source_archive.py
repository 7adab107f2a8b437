"""The open data as one ZIP archive, which a group can keep and hand on."""

import csv
import hashlib
import io
import lzma
import zlib
from collections.abc import Sequence
from dataclasses import astuple, fields
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from hyflow.errors import InputError
from hyflow.io.sources import Source, catalogue, data_folder
from hyflow.io.writers import atomic_write

_CREDITS = "sources.csv"
_DAMAGED = (BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


def write_archive(sources: Sequence[Source], path: Path) -> None:
    """The files by their names in the catalogue, and their rows of it, which hold publisher and licence."""
    rows = io.StringIO()
    csv.writer(rows).writerows([[field.name for field in fields(Source)], *map(astuple, sources)])
    with atomic_write(path) as draft, ZipFile(draft, "w") as archive:
        _add(archive, _CREDITS, rows.getvalue().encode())
        for source in sources:
            _add(archive, source.file, (data_folder() / source.file).read_bytes())


def _add(archive: ZipFile, name: str, content: bytes) -> None:
    """Without the file's own date and rights, so that the same files give the same archive."""
    entry = ZipInfo(name)
    entry.external_attr = 0o100644 << 16
    archive.writestr(entry, content, ZIP_DEFLATED)


def read_archive(path: Path) -> tuple[list[Path], list[str]]:
    """Copy the catalogue's files into the data folder. Gives their paths, and the names of the entries left out.

    The catalogue says where a file goes, and never the archive. The files may lie below a further folder.
    """
    if not path.is_file():
        raise InputError(f"{path}: no such file. Name an archive that `hyflow data pack` wrote.")
    with path.open("rb") as file:
        try:
            archive = ZipFile(file)
        except _DAMAGED as error:
            raise InputError(f"{path}: is no ZIP archive, or only part of one. Copy or pack it again.") from error
        written, left_out, faults = [], [], []
        for entry in archive.infolist():
            source = catalogue().get("/".join(entry.filename.replace("\\", "/").split("/")[-2:]))
            if source is None:
                left_out += [] if entry.filename == _CREDITS or entry.filename.endswith("/") else [entry.filename]
                continue
            try:
                content = _content(archive, entry, source)
            except _DAMAGED as error:
                faults.append(f"{path}: {source.file} is not taken, as {error!s:.100}.")
                continue
            with atomic_write(target := data_folder() / source.file) as draft:
                draft.write_bytes(content)
            written.append(target)
    if faults:
        raise InputError(*faults, f"Copy or pack the archive again. Files that were sound and taken: {len(written)}.")
    if not written:
        raise InputError(f"{path}: holds no file of the catalogue. Name an archive that `hyflow data pack` wrote.")
    return written, left_out


def _content(archive: ZipFile, entry: ZipInfo, source: Source) -> bytes:
    if entry.flag_bits & 1:
        raise ValueError("it needs a password")
    try:
        with archive.open(entry) as packed:
            content = packed.read(source.bytes + 1)
    except _DAMAGED as error:
        raise ValueError("it is damaged") from error
    if hashlib.sha256(content).hexdigest() != source.sha256:
        raise ValueError("it differs from the catalogue's checksum")
    return content
