"""What gas and heat networks share: paths through a network, friction, and the choice of a diameter."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hyflow.model.base import Floats, Ints

PA_PER_BAR = 1e5
ZERO_C_IN_K = 273.15
GRAVITY_M_PER_S2 = 9.81
AMBIENT_BAR = 1.01325
"""At sea level."""
DIAMETERS_MM = np.array(
    [50.0, 80, 100, 125, 150, 200, 250, 300, 400, 500, 600, 700, 800, 900, 1000, 1200, 1400, 1700, 2000, 2400, 3000]
)
"""Nominal sizes. Those above 1400 mm stand for several pipes side by side."""


@dataclass(frozen=True, eq=False)
class Forest:
    """A spanning forest: one path to each node that the roots reach."""

    paths: sparse.csc_array
    """[branch, node]: +1 or -1 where the node's path runs with or against the branch.

    So `paths @ draws` are the branches' flows, and `paths.T @ drops` is each node's drop from its root.
    """
    roots: Ints
    """Each node's root; -1 where none reaches it."""
    branches: Ints
    """The branches on any path."""


def grow_forest(
    nodes: int, ends: Ints, roots: Iterable[int], forward: Iterable[int], backward: Iterable[int]
) -> Forest:
    """Breadth first from the roots. `forward` and `backward` list the branches that may be walked each way."""
    ways: list[list[tuple[int, int, int]]] = [[] for _ in range(nodes)]
    for branch in forward:
        ways[ends[branch, 0]].append((branch, ends[branch, 1], 1))
    for branch in backward:
        ways[ends[branch, 1]].append((branch, ends[branch, 0], -1))
    queue = deque(roots)
    root_of = np.full(nodes, -1)
    root_of[list(queue)] = list(queue)
    steps: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
    while queue:
        node = queue.popleft()
        for branch, other, sign in ways[node]:
            if root_of[other] < 0:
                root_of[other] = root_of[node]
                steps[other] = [*steps[node], (branch, sign)]
                queue.append(other)
    branches, signs = np.array([step for path in steps for step in path], dtype=np.int64).reshape(-1, 2).T
    starts = np.cumsum([0, *map(len, steps)])
    paths = sparse.csc_array((signs.astype(float), branches, starts), shape=(len(ends), nodes))
    return Forest(paths, root_of, np.unique(branches))


def placement(positions: Ints, count: int) -> sparse.csr_array:
    """[position, item]: sums items at their positions, leaving out those at -1."""
    items = np.flatnonzero(positions >= 0)
    return sparse.csr_array((np.ones(len(items)), (positions[items], items)), shape=(count, len(positions)))


def incidence(ends: Ints, nodes: int) -> sparse.csr_array:
    """[node, branch]: times the flows, it gives each node's net inflow."""
    return placement(ends[:, 1], nodes) - placement(ends[:, 0], nodes)


def air_pressure_bar(height_m: Floats) -> Floats:
    """The barometric formula of the standard atmosphere."""
    return AMBIENT_BAR * (1 - 0.0065 * height_m / 288.15) ** 5.255


def area_m2(diameter_mm: Floats) -> Floats:
    return np.pi / 4 * (diameter_mm / 1e3) ** 2


@dataclass(frozen=True, eq=False)
class Friction:
    """drop = quadratic · m·|m| + linear · m, for a mass flow m in kg/s."""

    quadratic: Floats
    linear: Floats

    def drop(self, flow: Floats) -> Floats:
        return (self.quadratic * np.abs(flow) + self.linear) * flow

    def slope(self, flow: Floats) -> Floats:
        return 2 * self.quadratic * np.abs(flow) + self.linear


def darcy_weisbach(
    scale: float,
    length_km: Floats | float,
    diameter_mm: Floats,
    rough_factor: Floats,
    viscosity_pa_s: float,
    loss_coefficient: Floats | float = 0.0,
) -> Friction:
    """drop = scale · (λ · L/D + ζ) · m·|m|/A², with λ = rough_factor + 64/Re and Re = |m|·D/(η·A).

    L, D and A are the pipe's length, diameter and cross-section, ζ is the loss coefficient of its fittings, m the
    mass flow and η the viscosity.
    """
    area, diameter_m = area_m2(diameter_mm), diameter_mm / 1e3
    resistance = scale * 1e3 * length_km / diameter_m / area**2
    quadratic = resistance * rough_factor + scale * loss_coefficient / area**2
    return Friction(quadratic, resistance * 64 * viscosity_pa_s * area / diameter_m)


def smallest_diameter(fits: np.ndarray) -> Floats:
    """For each pipe the first of `DIAMETERS_MM` that fits, given [size, pipe]; the largest if none does."""
    return np.where(fits.any(axis=0), DIAMETERS_MM[fits.argmax(axis=0)], DIAMETERS_MM[-1])
