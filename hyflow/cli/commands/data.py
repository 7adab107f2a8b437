"""hyflow data"""

from pathlib import Path

import typer


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="List, download or pack the open data.")
    group.command("list")(list_sources)
    group.command("fetch")(fetch)
    group.command("pack")(pack)
    group.command("unpack")(unpack)
    app.add_typer(group, name="data")


def list_sources(urls: bool = typer.Option(False, "--urls", help="Show where each file comes from.")) -> None:
    """Show each source with its size, publisher and licence, and whether it is on this machine."""
    from hyflow.api.data import list_data

    sources, folder = list_data()
    width = max(len(source.file) for source in sources)
    for source, present in sources.items():
        typer.echo(
            f"{source.file:{width}} {source.bytes / 1000:7,.0f} kB  {'here' if present else 'missing':7}  "
            f"{source.publisher}; licence: {source.licence}" + (f"\n    {source.url}" if urls else "")
        )
    typer.echo(f"{sum(sources.values())} of {len(sources)} files are in {folder}")


def fetch(names: list[str] = typer.Argument(None, help="Files or folders of the catalogue; by default all.")) -> None:
    """Download what is missing, and check every file against its checksum."""
    from hyflow.api.data import fetch_data

    paths = fetch_data(names or (), on_file=typer.echo)
    typer.echo(f"{len(paths)} files match their checksums.")


def pack(
    archive: Path = typer.Argument(..., help="The ZIP file to write."),
    names: list[str] = typer.Argument(None, help="Files or folders of the catalogue; by default all."),
) -> None:
    """Fetch the files and pack them into one archive, to keep or to hand on."""
    from hyflow.api.data import pack_data

    packed = pack_data(archive, names or ())
    typer.echo(f"{len(packed)} files are in {archive} ({archive.stat().st_size / 1e6:.1f} MB).")


def unpack(archive: Path = typer.Argument(..., help="A ZIP file that `hyflow data pack` wrote.")) -> None:
    """Check an archive's files, and put them into HYFLOW_DATA, or else into the cache."""
    from hyflow.api.data import list_data, unpack_data
    from hyflow.io.text import some

    paths, left_out = unpack_data(archive)
    if left_out:
        typer.echo(f"Left out, as the catalogue does not know them: {some([repr(name) for name in left_out])}")
    sources, folder = list_data()
    typer.echo(f"{len(paths)} files match their checksums.")
    typer.echo(f"{sum(sources.values())} of {len(sources)} files are in {folder}")
