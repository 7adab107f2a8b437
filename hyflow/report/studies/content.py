"""What a study says, apart from how it is drawn. All text is plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from hyflow.model.base import Note

Source = Literal["cells", "substations", "lines", "transformers", "gas_pipes", "heat_pipes"]


@dataclass(frozen=True)
class StudyView:
    """A column of numbers that can colour a map. NaN is "no value", and infinity "unlimited"."""

    column: str
    label: str
    unit: str = ""
    scale: Literal["sequential", "diverging"] = "sequential"
    """A diverging scale is blue below zero and red above."""
    higher_is_better: bool = False
    """Turns a diverging scale around, so that gains are blue."""
    edges: Sequence[float] = ()
    """The rising bounds between the classes of a sequential scale. By default they follow the values."""

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


@dataclass(frozen=True, eq=False)
class StudyMap:
    """Values on the shapes of one of the run's layers."""

    name: str
    """Of its layer in the GeoPackage."""
    title: str
    source: Source
    values: pd.DataFrame
    """Indexed by the source's `name`. Only what is in both is drawn, so one table can serve lines and transformers.

    All columns go into the GeoPackage. The tooltip has the views and the columns of text or times.
    """
    views: Sequence[StudyView] = ()
    """The first shows at the start. Without any, the shapes are only marked, such as the site of a new device."""
    drawn_with: str | None = None
    """The name of an earlier map whose picture this one joins. Views of the same label and unit share their scale."""


@dataclass(frozen=True, eq=False)
class StudyChart:
    """A line or a set of bars for each column. The index holds times, numbers or categories."""

    title: str
    unit: str
    frame: pd.DataFrame
    kind: Literal["lines", "bars"] = "lines"


@dataclass(frozen=True, eq=False)
class StudyTable:
    """The headers show as they are, and so does the index if it has a name."""

    title: str
    frame: pd.DataFrame
    csv: str | None = None
    """The file in the study's folder to which the study has written all rows. With it, only the first ones show."""


@dataclass(frozen=True, eq=False)
class StudyPage:
    title: str
    lines: Sequence[str] = ()
    """The answer in a few sentences."""
    figures: Sequence[tuple[str, float | str | None, str]] = ()
    """The key numbers: label, value and unit."""
    maps: Sequence[StudyMap] = ()
    charts: Sequence[StudyChart] = ()
    tables: Sequence[StudyTable] = ()
    notes: Sequence[str | Note] = ()
    """Method and assumptions, at the end of the page."""
    warnings: Sequence[str] = ()
    """What the reader must know before the answer, at the top."""
