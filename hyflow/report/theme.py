"""The theme that all plots share."""

import warnings
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib
from matplotlib.rcsetup import cycler

from hyflow.io.text import name_key
from hyflow.model.technologies import optional_rows, shipped_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK = "#22272e"
MUTED = "#8a929c"
ACCENT = "#c8372d"
PALETTE = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a5195", "#8c6d31", "#5f9ea0", "#b5bd00")
"""For things without a colour of their own. The first six are Okabe and Ito's, which suit colour-blind readers."""

_COLOURS = {
    **{name: row["colour"] for table in shipped_rows().values() for name, row in table.items()},
    "heat": "#d55e00",
    **{name: row["colour"] for name, row in optional_rows()["carriers"].items()},
    "ccgt": "#b07d3c",
    "chp": "#8c564b",
    "boiler": "#e69f00",
    "heater": "#cc79a7",
    "heat_store": "#e8836b",
    "pumped_hydro": "#5b7fd1",
    "import": "#b9c0c8",
    "export": "#b9c0c8",
    "grid": "#b9c0c8",
    "load": INK,
    "curtailed": "#f4a6a0",
    "unserved": ACCENT,
}

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name with two $ in it is a name, not a formula
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "grid.color": "#e6e9ec",
    "font.size": 9,
    "text.color": INK,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "date.converter": "concise",
}


def colour(name: str) -> str:
    """The colour of a technology or carrier, also within a longer name (`gas_boiler`). Any name keeps its colour."""
    key = f"_{name_key(name)}_"
    known = [word for word in _COLOURS if f"_{word}_" in key]
    return _COLOURS[max(known, key=len)] if known else PALETTE[zlib.crc32(key.encode()) % len(PALETTE)]


def colours(names: Iterable[str]) -> dict[str, str]:
    """Colours for things that share a plot: each its own where that is still free."""
    chosen: dict[str, str] = {}
    for name in dict.fromkeys(names):
        free = (code for code in (colour(name), *PALETTE, *_COLOURS.values()) if code not in chosen.values())
        chosen[name] = next(free, colour(name))
    return chosen


@contextmanager
def figure(path: Path, width: float = 9.0, height: float = 5.0) -> Iterator["Figure"]:
    """A figure in the shared theme, saved to `path` when the block ends. Sizes are inches. It needs no display."""
    from matplotlib.figure import Figure  # slow to import, and maps need only the colours

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        drawing = Figure(figsize=(width, height), layout="constrained")
        yield drawing
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        drawing.savefig(path, dpi=130)


def short(name: str, most: int = 40) -> str:
    """A name on one line, and short enough to leave room for the plot."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most - 1]}…"


def legend(axes: "Axes", entries: Mapping[str, Any]) -> None:
    """A legend to the right of the plot, from names to what was drawn for them."""
    labels = [f" {short(name)}" for name in entries]  # matplotlib drops a label that starts with an underscore
    axes.legend(list(entries.values()), labels, loc="upper left", bbox_to_anchor=(1.0, 1.0), handletextpad=0.4)
