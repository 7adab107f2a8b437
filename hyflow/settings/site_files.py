"""Reading a site's YAML file."""

from collections.abc import Sequence
from pathlib import Path

from hyflow.io.overrides import from_here, merged, parse_override
from hyflow.io.shipped import find_config
from hyflow.io.yaml_files import read_yaml, validate
from hyflow.settings.site import Site


def load_site(
    name: str | Path, overrides: Sequence[str] = (), load: str | Path | None = None, column: str | None = None
) -> Site:
    """A shipped site or a YAML file, with another file's `load` in place of its own, and `KEY=VALUE` on top."""
    path = find_config(name, "sites")
    data = read_yaml(path)
    if load is not None:
        data["load"] = from_here({"file": str(load)}, Path())
    if column is not None:
        data = merged(data, {"load": {"column": column}})
    for override in overrides:
        data = merged(data, from_here(parse_override(override), path.parent))
    return validate(Site, data, path.name, context={"base": path.parent})
