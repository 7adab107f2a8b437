"""What the reader of each format gives: a power net as plain tables with pandapower 3's names."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from hyflow.io.nets.net_file import NetFile

UNLIMITED = 99_999.0
"""The max_i_ka or sn_mva of a branch without a limit, as in pandapower's own test cases."""
PROFILE_TABLES = ("load", "sgen", "gen", "storage")


@dataclass(eq=False)
class PowerTables:
    """A power net while it is read. Its tables are not checked yet, and may lack columns that have a default."""

    path: Path
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    profiles: pd.DataFrame | None = None

    @property
    def file(self) -> NetFile:
        """The same tables, for reading columns with errors that name the row."""
        return NetFile(self.path, self.tables, self.values)

    def note(self, sentence: str) -> None:
        """Record what was left out or replaced."""
        self.notes.append(f"{self.path.name}: {sentence}")
