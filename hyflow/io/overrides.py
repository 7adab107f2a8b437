"""Overrides: `KEY=VALUE` settings that are laid on top of a file's."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hyflow.errors import InputError, argument
from hyflow.io.file_options import FileColumn
from hyflow.io.sources import resolve_path
from hyflow.io.yaml_files import parse_yaml

FILE_NAME = re.compile(r"data:.+|.+\.[A-Za-z]\w{1,6}")
_FILE_KEYS = ("file", "load", "generation", "spot")
_KEY_PART = re.compile(r'"([^"]+)"|([^."]+)')
_OVERRIDE = re.compile(r'((?:"[^"]+"|[^=."]+)(?:\.(?:"[^"]+"|[^=."]+))*)=(.*)', re.DOTALL)


def merged(base: Mapping[str, Any], on_top: Mapping[str, Any]) -> dict[str, Any]:
    """Groups merge key by key. An empty value in place of a group takes the inherited group away.

    A file's bare name counts as the group `{file: NAME}`, so that `load.unit=kWh` keeps the file.
    """
    result = dict(base)
    for key, value in on_top.items():
        below = base.get(key)
        if (
            isinstance(below, str)
            and isinstance(value, dict)
            and value
            and value.keys() <= FileColumn.model_fields.keys()
        ):
            below = {"file": below} if FILE_NAME.fullmatch(below) else below
        if isinstance(below, dict) and value is None:
            del result[key]
        else:
            result[key] = merged(below, value) if isinstance(value, dict) and isinstance(below, dict) else value
    return result


def parse_override(text: str) -> dict[str, Any]:
    """`a.b=1` as nested settings. A part of a key that holds a dot goes in double quotes."""
    if (match := _OVERRIDE.fullmatch(text)) is None:
        raise InputError(f"{argument('overrides')} {text:.80}: write it as KEY=VALUE, such as horizon=24h.")
    is_header = re.fullmatch(r"[^\"'{\[].* #\d+", match[2])  # in `VALUE #2`, YAML would see a comment
    value: Any = match[2] if is_header else parse_yaml(match[2], f"{argument('overrides')} {match[1]}")
    for quoted, plain in reversed(_KEY_PART.findall(match[1])):
        value = {quoted or plain.strip(): value}
    return value


def from_here(value: Any, folder: Path, key: str = "") -> Any:
    """Overrides whose files are looked for in the current folder first, and then in the YAML file's `folder`."""
    if isinstance(value, dict):
        return {name: from_here(item, folder, name) for name, item in value.items()}
    if not isinstance(value, str) or not 0 < len(value.strip()) < 250 or value.strip().startswith("data:"):
        return value
    if key not in _FILE_KEYS and not FILE_NAME.fullmatch(value):
        return value
    here = resolve_path(value)
    is_file = key == "file" or (key in _FILE_KEYS and FILE_NAME.fullmatch(value))
    found = here.is_file() or (is_file and not resolve_path(value, folder).is_file())
    return str(here.absolute()) if found else value
