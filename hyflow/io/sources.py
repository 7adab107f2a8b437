"""The catalogue of open data, and where each file is on this machine."""

import csv
import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath
from urllib.parse import quote, urlsplit

from hyflow.errors import InputError
from hyflow.io.cache_folders import cache_folder
from hyflow.io.shipped import GEODATA
from hyflow.io.text import suggest

_TRY_LATER = "If a server is busy or out of reach, try again later, or set HYFLOW_MIRROR. What has arrived is kept."
_GET_ELSEWHERE = (
    "Waiting does not help if a file is missing, refused or changed. Read a colleague's archive with "
    "`hyflow data unpack`, set HYFLOW_MIRROR to a server that has the file, or save it by its name in {folder}."
)


@dataclass(frozen=True)
class Source:
    """A row of geodata/sources.csv."""

    file: str
    url: str
    sha256: str
    bytes: int
    publisher: str
    licence: str


@cache
def catalogue() -> dict[str, Source]:
    """Every source by its name, such as `prices/smard-2019.csv`."""
    with (GEODATA / "sources.csv").open(encoding="utf-8", newline="") as file:
        return {
            row["file"]: Source(
                row["file"], row["url"], row["sha256"], int(row["bytes"]), row["publisher"], row["licence"]
            )
            for row in csv.DictReader(file)
        }


def data_folder() -> Path:
    """Where the sources are: `HYFLOW_DATA`, or the cache that they are downloaded to."""
    return Path(os.environ.get("HYFLOW_DATA") or cache_folder() / "data").expanduser()


def _with_sidecars(name: str) -> list[Source]:
    sources = catalogue()
    if name not in sources:
        raise InputError(f"data:{name}: not in the catalogue, which `hyflow data list` shows.{suggest(name, sources)}")
    stem = PurePosixPath(name).with_suffix("")
    if name.endswith(".shp"):
        return [source for source in sources.values() if PurePosixPath(source.file).with_suffix("") == stem]
    return [sources[name]]


def _is_intact(source: Source, path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == source.sha256


def _address(source: Source) -> str:
    """Below `HYFLOW_MIRROR` if that is set, and then nowhere else."""
    if not (mirror := os.environ.get("HYFLOW_MIRROR", "").strip()):
        return source.url
    with suppress(ValueError):
        if (parts := urlsplit(mirror)).scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return parts._replace(path=f"{parts.path.rstrip('/')}/{quote(source.file)}").geturl()
    raise InputError(
        "HYFLOW_MIRROR: is no address such as https://example.org/hyflow-data. For a folder, set HYFLOW_DATA instead."
    )


def _check(lacking: Iterable[Source]) -> Iterator[str]:
    """What is wrong with each of these files in `HYFLOW_DATA`."""
    for source in lacking:
        if (path := data_folder() / source.file).is_file():
            yield f"{path}: differs from the catalogue's checksum. Get it again from {source.url}"
        else:
            fix = f"Get it from {source.url}, or unset HYFLOW_DATA to have it downloaded."
            yield f"{path}: missing from HYFLOW_DATA. {fix}"


def provide(names: Iterable[str], on_file: Callable[[Path], None] | None = None) -> list[Source]:
    """Check these sources and their sidecars, and download what the cache lacks. One error names all that fail."""
    wanted = list(dict.fromkeys(source for name in names for source in _with_sidecars(name)))

    def lacking() -> Iterator[Source]:
        for source in wanted:
            if not _is_intact(source, path := data_folder() / source.file):
                yield source
            elif on_file:
                on_file(path)

    if faults := list(_check(lacking()) if os.environ.get("HYFLOW_DATA") else _download(lacking(), on_file)):
        raise InputError(*faults)
    return wanted


def _download(lacking: Iterable[Source], on_file: Callable[[Path], None] | None) -> Iterator[str]:
    """Download these files into the cache. Gives why each failure failed, and then what to do."""
    from hyflow.io.downloads import Downloader, DownloadError, TransientError  # slow to import

    downloader, folder, fixes = Downloader(), data_folder(), set()
    for source in lacking:
        url = _address(source)
        try:
            downloader.download(url, folder / source.file, source.sha256, source.bytes)
        except DownloadError as error:
            yield f"{source.file}: {error}: {re.sub('//[^/]*@', '//', url)}"  # without a password
            fixes.add(_TRY_LATER if isinstance(error, TransientError) else _GET_ELSEWHERE)
        except OSError as error:
            raise InputError(
                f"{folder}: cannot take the downloads ({error.strerror or error}). Set HYFLOW_CACHE to another folder."
            ) from error
        else:
            if on_file:
                on_file(folder / source.file)
    yield from (fix.format(folder=folder) for fix in (_TRY_LATER, _GET_ELSEWHERE) if fix in fixes)


def source_path(name: str) -> Path:
    """A source's file, checked by checksum: from `HYFLOW_DATA`, else downloaded once. Sidecars come along."""
    provide([name])
    return data_folder() / name


def resolve_path(text: str | Path, base: Path = Path()) -> Path:
    """A path as a user wrote it: `data:NAME` is a source, and a relative path starts at the folder `base`."""
    written = str(text).strip().replace("\\", "/")
    if written.startswith("data:"):
        return source_path(written.removeprefix("data:").strip())
    return base / os.path.expanduser(written)  # noqa: PTH111 - Path.expanduser raises on a name such as ~lock.csv
