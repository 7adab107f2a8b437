"""Classes of colour for any values: skewed, equal, missing or infinite. A page and QGIS show the same ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from hyflow.model.base import Floats, Ints
from hyflow.report.labels import number

_CLASSES = 6
_ZERO = 1e-9
"""Anything smaller is a solver's rounding."""
_NO_VALUE, _NEAR_ZERO = "#b9c0c8", "#d9d4c7"


@dataclass(frozen=True)
class ColourClass:
    label: str
    colour: str
    weight: float
    """From 0 to 1. Heavier shapes are wider, and lie on top."""


@dataclass(frozen=True)
class Scale:
    edges: Sequence[float]
    """The upper bound of each class of finite values but the last."""
    classes: Sequence[ColourClass]
    """Those of finite values, then those of minus infinity, infinity and NaN."""

    def classify(self, values: Floats) -> Ints:
        special = [np.isneginf(values), np.isposinf(values), np.isnan(values)]
        return np.select(special, list(len(self.edges) + np.arange(1, 4)), np.searchsorted(self.edges, values))


def value_text(value: float | None, signed: bool = False) -> str:
    if value is None or np.isnan(value):
        return "no value"
    if np.isinf(value):
        return "unlimited" if value > 0 else "unlimited below"
    return number(0 if abs(value) <= _ZERO else value, signed)


def _finite(values: Floats) -> Floats:
    finite = values[np.isfinite(values)]
    return np.where(np.abs(finite) <= _ZERO, 0.0, finite)


def _labels(finite: Floats, edges: Sequence[float], signed: bool) -> list[str]:
    """The bounds of each class, or its value if it holds only one."""
    bounds = [format(0 if abs(edge) <= _ZERO else edge, f"{'+' * signed},.12g") for edge in edges]
    ranges = [f"{low} to {high}" for low, high in pairwise(bounds)]
    labels = [f"up to {bounds[0]}", *ranges, f"over {bounds[-1]}"] if bounds else ["all"]
    position = np.searchsorted(edges, finite)
    for rank in np.unique(position):
        members = finite[position == rank]
        is_alone = np.ptp(members) <= 1e-6 * np.abs(members).max() and (
            len(members) > 1 or len(finite) <= _CLASSES or not members[0]
        )
        if is_alone and (text := value_text(members[0], signed)) not in labels:
            labels[rank] = text
    return labels


def _quantile_edges(finite: Floats) -> list[float]:
    """Round numbers with about as many values between each two. Zero is a class of its own at the bottom."""
    if not len(finite) or np.ptp(finite) <= 1e-6 * np.abs(finite).max():
        return []
    others = finite[finite != 0]
    shares = np.linspace(0, 1, _CLASSES + 1)[1:-1]
    quantiles = np.quantile(others, shares, method="lower")
    if len(set(quantiles)) < len(shares):  # many values are equal
        quantiles = np.quantile(np.unique(others), shares, method="lower")
    spread = max(np.ptp(quantiles) or np.ptp(finite), 1e-6 * np.abs(quantiles).max())
    digits = 1 - np.floor(np.log10(np.minimum(np.abs(quantiles), spread)))
    edges = {
        round(float(np.ceil(edge * 10**n - 1e-9) / 10**n), int(n)) for edge, n in zip(quantiles, digits, strict=True)
    }
    if finite.min() == 0:
        edges.add(_ZERO)
    return sorted(edge for edge in edges if edge < finite.max()) or [float(f"{(finite.min() + finite.max()) / 2:.7g}")]


def _with_special(edges: Sequence[float], classes: list[ColourClass], below: str, above: str) -> Scale:
    special = ((-np.inf, below, 1.0), (np.inf, above, 1.0), (np.nan, _NO_VALUE, 0.0))
    return Scale(edges, [*classes, *(ColourClass(value_text(value), *look) for value, *look in special)])  # type: ignore[arg-type]


def sequential(values: Floats, for_areas: bool, edges: Sequence[float] = ()) -> Scale:
    """Light to dark. Lines and points need stronger colours than areas do."""
    finite = _finite(values)
    labels = _labels(finite[:0], edges, False) if len(edges) else None
    edges = list(edges) or _quantile_edges(finite)
    weights = np.linspace(0, 1, len(edges) + 1) if edges else np.array([0.5 * finite.any()])
    colours = colormaps["Blues"](0.05 + 0.62 * weights) if for_areas else colormaps["viridis_r"](0.03 + 0.8 * weights)
    classes = zip(labels or _labels(finite, edges, False), map(to_hex, colours), weights.tolist(), strict=True)
    return _with_special(edges, [ColourClass(*entry) for entry in classes], "#a50f15", "#9c36b5")


def diverging(values: Floats, for_areas: bool, higher_is_better: bool = False) -> Scale:
    """Blue below zero and red above, in steps that grow by a factor. What is small beside the largest stays pale."""
    finite = _finite(values)
    steps = [_ZERO]
    if len(sizes := np.abs(finite[finite != 0])):
        high = max(np.quantile(sizes, 0.95), sizes.max() / 10) * 0.8
        low = min(max(np.quantile(sizes, 0.25), high / 100), high / 8)
        steps = sorted({float(f"{step:.1g}") for step in np.geomspace(low, high, 4)})
    edges = [*(-step for step in reversed(steps)), *steps]
    sides = np.linspace(-1, 1, len(edges) + 1)
    palette = colormaps["RdBu" if higher_is_better else "RdBu_r"]
    least, most = (0.04, 0.38) if for_areas else (0.14, 0.46)
    colours = [to_hex(palette(0.5 + np.sign(side) * (least + (most - least) * abs(side)))) for side in sides]
    colours[len(steps)] = "#f7f7f7" if for_areas else _NEAR_ZERO
    classes = zip(_labels(finite, edges, True), colours, np.abs(sides).tolist(), strict=True)
    return _with_special(edges, [ColourClass(*entry) for entry in classes], to_hex(palette(0.0)), to_hex(palette(1.0)))
