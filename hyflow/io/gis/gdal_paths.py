"""Paths that GDAL and SQLite take as they are meant.

pyogrio parses a path as a URL: `!` ends an archive's name, `;` the file's name, and `//server` is a host. SQLite needs
locks that network shares often refuse. So GDAL writes in a local folder, and reads a local copy of such a file.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from hyflow.errors import InputError

if TYPE_CHECKING:
    import geopandas as gpd

_MISREAD = re.compile(r"[!;?\t\r\n]|^[/\\]{2}|^/vsi")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """An empty local folder whose path GDAL understands."""
    with TemporaryDirectory(prefix="hyflow-") as name:
        folder = Path(name).absolute()
        if not folder.drive and re.search(r"[!\t\r\n]|^//", str(folder)):
            raise InputError(f"{folder.parent}: GDAL cannot work in this temporary folder. Set TMPDIR to another.")
        yield folder


@contextmanager
def readable_by_gdal(path: Path) -> Iterator[Path]:
    """The absolute path, or that of a copy of the file and its sidecars."""
    path = path.absolute()
    if not _MISREAD.search(str(path)):
        yield path
        return
    with scratch_folder() as folder:
        for file in path.parent.iterdir():
            is_sidecar = path.suffix.lower() == ".shp" and file.stem == path.stem and file.is_file()
            if is_sidecar or file.name == f"{path.name}-wal":  # the latter has the edits of an open QGIS
                shutil.copyfile(file, folder / f"layers{file.suffix}")
        yield shutil.copyfile(path, folder / f"layers{path.suffix}")


def read_with_gdal(path: Path, **options: Any) -> "gpd.GeoDataFrame":
    """`pyogrio.read_dataframe` at any path, for a file that HyFlow wrote or knows by its checksum."""
    import pyogrio  # loads GDAL

    with readable_by_gdal(path) as readable:
        return pyogrio.read_dataframe(readable, **options)


def sqlite_uri(path: PurePath) -> str:
    """Opens an absolute path to read, without locks. `as_uri` makes a share's server a host, which SQLite refuses."""
    name = path.as_posix()
    return f"file://{'' if name.startswith('/') else '/'}{quote(name, '/:', errors='surrogateescape')}?immutable=1"
