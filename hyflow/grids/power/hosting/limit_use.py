"""How much power takes a limit's use to the edge of the unit circle, if the use moves along a straight line.

`AddedPowerFlow.use` defines the use. An *effect* is its change for each MW. A limit that is broken already may get
worse by `WORSENING`; the power that does so is given as negative.
"""

import numpy as np
from numba import njit

from hyflow.model.base import Complexes, Floats, Ints

WORSENING = 0.01
"""1 % of a branch's limit, or of half a bus's voltage band."""
UNBOUNDED_MW = 1e7
_DIRECTIONS = np.exp(2j * np.pi * np.arange(16) / 16)


@njit(cache=True, nogil=True, inline="always")
def _squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@njit(cache=True, nogil=True)
def reach_mw(use: complex, effect: complex) -> float:
    """The larger root of `|use + MW · effect| = 1`."""
    speed, used = _squared(effect), _squared(use)
    if not speed > 1e-24:
        return UNBOUNDED_MW
    outward = use.real * effect.real + use.imag * effect.imag
    radicand = outward * outward + speed * (1 - used)
    if used <= 1 or (outward < 0 and radicand >= 0):
        return max((np.sqrt(radicand) - outward) / speed, 1e-9)
    radicand = outward * outward + speed * ((np.sqrt(used) + WORSENING) ** 2 - used)
    return (outward - np.sqrt(radicand)) / speed


@njit(cache=True, nogil=True)
def first_limits(use: Complexes, effect: Complexes) -> tuple[Floats, Ints]:
    """For arrays [step, limit], the power at which each step reaches its first limit, and that limit."""
    power_mw, first = np.full(len(use), UNBOUNDED_MW), np.zeros(len(use), np.int64)
    for step in range(len(use)):
        for limit in range(use.shape[1]):
            if _squared(use[step, limit] + abs(power_mw[step]) * effect[step, limit]) > 1:
                mw = reach_mw(use[step, limit], effect[step, limit])
                if abs(mw) < abs(power_mw[step]):
                    power_mw[step], first[step] = mw, limit
    return power_mw, first


@njit(cache=True, nogil=True)
def linear_headroom_mw(use: Complexes, starts: Ints, limits: Ints, effects: Complexes) -> Floats:
    """[feed or draw, bus, step] for the use [limit, step] and sparse rows of effects [bus, limit], strongest first."""
    steps = use.shape[1]
    left = np.empty(len(use))
    for limit in range(len(use)):
        most = 0.0
        for step in range(steps):
            most = max(most, _squared(use[limit, step]))
        left[limit] = max(1 - np.sqrt(most), 0.0) ** 2
    power_mw = np.full((2, len(starts) - 1, steps), UNBOUNDED_MW, np.float32)
    for side in range(2):
        for bus in range(len(starts) - 1):
            of_bus, most = power_mw[side, bus], UNBOUNDED_MW
            for entry in range(starts[bus], starts[bus + 1]):
                limit, effect = limits[entry], effects[entry] * np.float32(1 - 2 * side)
                if _squared(effect) * most * most < left[limit]:
                    continue
                beyond = 0
                for step in range(steps):
                    active = use[limit, step].real + abs(of_bus[step]) * effect.real
                    reactive = use[limit, step].imag + abs(of_bus[step]) * effect.imag
                    beyond += active * active + reactive * reactive > 1
                if not beyond:
                    continue
                most = 0.0
                for step in range(steps):
                    if _squared(use[limit, step] + abs(of_bus[step]) * effect) > 1:
                        mw = reach_mw(complex(use[limit, step]), complex(effect))
                        if abs(mw) < abs(of_bus[step]):
                            of_bus[step] = mw
                    most = max(most, abs(of_bus[step]))
    return power_mw


class Envelope:
    """For each limit, the steps in which its use lies farthest out in each of 16 directions, and is not broken.

    Whatever is added to a use, its worst step is a corner of its convex hull. These steps stand for the corners.
    """

    def __init__(self, limits: int) -> None:
        self._use = np.zeros((limits, len(_DIRECTIONS)), np.complex64)
        self._extent = np.full(self._use.shape, -np.inf)
        self._steps = np.full(self._use.shape, -1)

    def add(self, use: Complexes, steps: Ints) -> None:
        """Take in the use [limit, step] of these steps."""
        _widen(self._use, self._extent, self._steps, use, steps, _DIRECTIONS)

    def tightest_steps(self, effect: Complexes, below_mw: Floats, count: int) -> Ints:
        """[case, count] For effects [case, limit], the steps that take the least power, if less than that; or -1."""
        return _tightest(self._use, np.abs(self._use).max(axis=1), self._steps, effect, below_mw, count)


@njit(cache=True, nogil=True)
def _widen(
    corners: Complexes, extent: Floats, corner_steps: Ints, use: Complexes, steps: Ints, directions: Complexes
) -> None:
    for limit in range(len(use)):
        left, right, bottom, top = np.inf, -np.inf, np.inf, -np.inf
        for value in use[limit]:
            left, right = min(left, value.real), max(right, value.real)
            bottom, top = min(bottom, value.imag), max(top, value.imag)
        for k in range(len(directions)):
            x, y = directions[k].real, directions[k].imag
            if max(x * left, x * right) + max(y * bottom, y * top) <= extent[limit, k]:
                continue
            for step in range(len(steps)):
                value = use[limit, step]
                along = x * value.real + y * value.imag
                if along > extent[limit, k] and _squared(value) <= 1:
                    corners[limit, k], extent[limit, k], corner_steps[limit, k] = value, along, steps[step]


@njit(cache=True, nogil=True)
def _tightest(
    corners: Complexes, radius: Floats, corner_steps: Ints, effect: Complexes, below_mw: Floats, count: int
) -> Ints:
    chosen = np.full((len(effect), count), -1)
    for case in range(len(effect)):
        power_mw = np.full(count, below_mw[case])
        for limit in range(len(corners)):
            if _squared(effect[case, limit]) * below_mw[case] ** 2 < (1 - radius[limit]) ** 2:
                continue
            for k in range(corners.shape[1]):
                mw, step = abs(reach_mw(complex(corners[limit, k]), effect[case, limit])), corner_steps[limit, k]
                place = int(power_mw.argmax())
                for other in range(count):
                    if chosen[case, other] == step:
                        place = other
                if step >= 0 and mw < power_mw[place]:
                    power_mw[place], chosen[case, place] = mw, step
    return chosen
