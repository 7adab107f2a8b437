"""Writes the settings page from the schema. Run it after changing a setting: python docs/write_settings.py"""

import json
from collections.abc import Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from hyflow.settings.scenario import Scenario

PAGE = Path(__file__).parent / "reference" / "settings.md"

_INTRODUCTION = """# Settings

Every key of a scenario file, which is also a `KEY` for `--set`. [Scenarios](../how-to/scenarios.md) shows
how to use them.
Beside these, a file may say `extends: NAME_OR_PATH`. `NAME` in a key stands for a name of your choice.

`python docs/write_settings.py` writes this page from the schema.
"""
_KINDS = {bool: "true, false", int: "whole number", float: "number", str: "text"}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def _group(annotation: Any) -> tuple[type[BaseModel] | None, str]:
    """The group of settings that a type holds, and the part of the key that leads to it."""
    if get_origin(annotation) is dict:
        inner, path = _group(get_args(annotation)[1])
        return inner, f".NAME{path}"
    is_group = get_origin(annotation) is None and issubclass(annotation, BaseModel)
    return (annotation if is_group else None), ""


def _kind(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kind(arguments[0])
    if origin is Literal:
        return ", ".join(f"`{choice}`" for choice in arguments)
    if origin in (Union, UnionType):
        return " or ".join(_kind(each) for each in arguments if each is not NoneType)
    if origin is dict:
        return f"{_kind(arguments[1])}, by name"
    if getattr(annotation, "__name__", "") == "FileColumn":
        return "file"
    return "list" if origin is tuple else _KINDS.get(annotation, "date")


def _row(key: str, field: FieldInfo, default: Any) -> str:
    bounds = [
        f"{sign} {getattr(rule, name):g}"
        for rule in field.metadata
        for name, sign in _BOUNDS.items()
        if hasattr(rule, name)
    ]
    shown = "required" if default is ... else ""
    if default not in (..., None, "", (), {}):
        shown = "`" + json.dumps(to_jsonable_python(default), ensure_ascii=False).replace('"', "") + "`"
    cells = (f"`{key}`", ", ".join([_kind(field.annotation), *bounds]), shown, field.description or "")
    return "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"


def _sections(model: type[BaseModel], prefix: str, defaults: BaseModel | None, about: str | None) -> Iterator[str]:
    rows, groups = [], []
    for name, field in model.model_fields.items():
        default = ... if field.is_required() else field.get_default(call_default_factory=True)
        default = default if defaults is None else getattr(defaults, name)
        key, (group, path) = f"{prefix}.{name}".lstrip("."), _group(field.annotation)
        if group is not None:
            groups.append((group, key + path, None if path else default, field.description))
        else:
            rows.append(_row(name, field, default))
    level = "##" if "." not in prefix.removesuffix(".NAME").removesuffix(".NAME") else "###"
    yield f"{level} {f'`{prefix}`' if prefix else 'Top level'}\n\n{' '.join((about or model.__doc__ or '').split())}\n"
    if rows:
        yield "\n".join(["| Key | Takes | Default | Meaning |", "|---|---|---|---|", *rows, ""])
    for group in groups:
        yield from _sections(*group)


def page() -> str:
    """The text of the settings page."""
    return "\n".join([_INTRODUCTION, *_sections(Scenario, "", None, None)])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
