"""hyflow data"""

import typer


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="List or download the open data.")
    group.command("list")(list_sources)
    group.command("fetch")(fetch)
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
