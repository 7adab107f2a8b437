"""Measured series that replace what the model would work out."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from hyflow.io.file_options import FileColumn
from hyflow.model.base import Frozen


def _form(given: Any) -> str:
    is_file = not isinstance(given, dict) or "file" in given
    return "one file" if is_file else "by name"


NamedColumns = Annotated[
    Annotated[dict[str, FileColumn], Tag("by name")] | Annotated[FileColumn, Tag("one file")], Discriminator(_form)
]
"""A column of a file for each name, or one file whose headers are the names."""


class MeasuredSeries(Frozen):
    """Power, or energy per interval, for any period. Each key takes `NAME: FILE` pairs, or one file whose headers
    are the names. A run must lie within the period that they all cover."""

    sectors: NamedColumns = Field(default_factory=dict)
    """A sector's demand in the whole region: `households` is its electricity, and `households gas` its gas."""
    plants: NamedColumns = Field(default_factory=dict)
    """A plant's output, or a load's demand, by its id or name. The plant is then not dispatched."""
    loads: NamedColumns = Field(default_factory=dict)
    """The demand of a plant of the role `load`, such as a load of a user's net, which keeps its power factor."""
    buses: NamedColumns = Field(default_factory=dict)
    """What the customers at a bus draw, in place of its share of the cell's demand or of the net's loads there. Plants,
    dispatched devices and loads under `equipment` come on top."""

    @property
    def is_empty(self) -> bool:
        return not any(columns for _, columns in self)
