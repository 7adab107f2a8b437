"""The open data that the shipped scenarios are built from."""

from collections.abc import Callable, Sequence
from pathlib import Path

from hyflow.errors import InputError
from hyflow.io.source_archive import read_archive, write_archive
from hyflow.io.sources import Source, catalogue, data_folder, provide
from hyflow.io.text import suggest


def list_data() -> tuple[dict[Source, bool], Path]:
    """Each source with whether its file is there, and the folder where they are kept."""
    return {source: (data_folder() / name).is_file() for name, source in catalogue().items()}, data_folder()


def _files(names: Sequence[str]) -> list[str]:
    """The catalogue's files of these names or folders; without names, all."""
    wanted: list[str] = []
    for name in [name.removeprefix("data:").rstrip("/") for name in names]:
        if not (found := [file for file in catalogue() if name in (file, file.split("/")[0])]):
            known = [*catalogue(), *(file.split("/")[0] for file in catalogue())]
            raise InputError(f"{name}: not in the catalogue, which `hyflow data list` shows.{suggest(name, known)}")
        wanted += found
    return list(dict.fromkeys(wanted or catalogue()))


def fetch_data(names: Sequence[str] = (), on_file: Callable[[Path], None] | None = None) -> list[Path]:
    """Download, or check in `HYFLOW_DATA`, the named sources or folders of sources; by default all."""
    provide(files := _files(names), on_file)
    return [data_folder() / name for name in files]


def pack_data(archive: str | Path, names: Sequence[str] = ()) -> list[str]:
    """Fetch the named sources, by default all, and write them into one ZIP archive. Gives their names."""
    path = Path(archive)
    if path.suffix.lower() != ".zip" or path.is_dir():
        raise InputError(f"{path}: the archive is a ZIP file. Give it a name such as hyflow-data.zip.")
    write_archive(sources := provide(_files(names)), path)
    return [source.file for source in sources]


def unpack_data(archive: str | Path) -> tuple[list[Path], list[str]]:
    """Check an archive's files, and put them into `HYFLOW_DATA` or the cache.

    Gives their paths, and the names of the entries that were left out because the catalogue does not know them.
    """
    return read_archive(Path(archive))
