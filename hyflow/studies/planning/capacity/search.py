"""From the linear estimate to figures that AC flows confirm, at the steps that may set them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hyflow.grids.power.hosting.added_power import AddedPowerFlow, Hosted
from hyflow.grids.power.hosting.limit_use import UNBOUNDED_MW
from hyflow.model.base import Bools, Floats, Ints
from hyflow.model.power import PowerGrid
from hyflow.studies.planning.capacity.flows import StepFile
from hyflow.studies.planning.capacity.screening import Screening

CUT_OFF, UNLIMITED = -2, -3
"""In place of a limit: the bus is dead in some step; or nothing limits it."""

_RESERVE = 0.005
"""The share of a figure that is given up for the steps that no AC flow has checked."""
_AT_ONCE = 96
_NEXT_TIGHTEST = 3
_FROM_ENVELOPE = 4
_NEAR = 1.25
"""A step is checked if it is estimated to take less than this many times the figure so far."""
_NEAR_BY_SECANT = 1.1
_MAX_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Firm:
    """Arrays [bus]: the most that can be added in every step, and where and when that reaches a limit."""

    power_mw: Floats
    limit: Ints
    """A row of `AddedPowerFlow.use`, `NO_SOLUTION`, `CUT_OFF` or `UNLIMITED`."""
    was_broken: Bools
    step: Ints


class Search:
    """A `side` is 0 for feeding in and 1 for drawing. A bus is a position among the screening's."""

    def __init__(self, grid: PowerGrid, screening: Screening, file: StepFile, as_exported: bool) -> None:
        self._screening, self._file = screening, file
        self._is_border = np.isin(screening.buses, grid.border_buses)

        @lru_cache(maxsize=8)
        def flow_in(topology: int) -> AddedPowerFlow:
            return AddedPowerFlow(grid.in_topology(screening.topologies[topology]), as_exported)

        self._flow_in = flow_in

    def firm(self, side: int, profile: Floats | None = None) -> Firm:
        """For constant power, or the installed MW of a plant with this output [step] for each MW.

        After the step with the least estimate come the next tightest. For constant power, each AC flow's effects are
        then laid on the envelope of all steps, which names further ones, until none lowers the figure.
        """
        screening, count = self._screening, len(self._screening.buses)
        output = np.ones(len(screening.failed)) if profile is None else profile
        firm = Firm(np.full(count, np.inf), np.full(count, UNLIMITED), np.zeros(count, bool), np.full(count, -1))
        waiting, later = [], []
        for bus in np.flatnonzero(~self._is_border).tolist():
            candidates, estimates_mw = self._candidates(side, bus, output)
            if candidates and estimates_mw[0] == 0:
                firm.power_mw[bus], firm.limit[bus], firm.step[bus] = 0.0, CUT_OFF, candidates[0]
            elif candidates:
                waiting.append((bus, candidates[0]))
                later += [(bus, step, mw) for step, mw in zip(candidates[1:], estimates_mw[1:], strict=True)]
        checked: set[tuple[int, int]] = set()
        for turn in range(_MAX_ROUNDS):
            checked.update(waiting)
            buses, steps = np.array(waiting, np.int64).reshape(-1, 2).T
            most_mw = np.minimum(firm.power_mw[buses] * output[steps], UNBOUNDED_MW)
            guess_mw = most_mw if turn else np.abs(screening.headroom_mw[side, buses, steps]).astype(float)
            named = set()
            for cases, hosted in self._hosted(side, buses, steps, guess_mw, most_mw):
                is_limited = hosted.power_mw < most_mw[cases]
                for case in np.flatnonzero(is_limited):
                    bus, step = buses[cases[case]], steps[cases[case]]
                    if (power_mw := hosted.power_mw[case] / output[step]) < firm.power_mw[bus]:
                        firm.power_mw[bus], firm.step[bus] = power_mw, step
                        firm.limit[bus], firm.was_broken[bus] = hosted.limit[case], hosted.was_broken[case]
                if profile is None:
                    envelope = screening.envelopes[screening.topology_of_step[steps[cases[0]]]]
                    below_mw = _NEAR_BY_SECANT * hosted.power_mw * (is_limited | (turn < 2))
                    tightest = envelope.tightest_steps(hosted.effect, below_mw, _FROM_ENVELOPE).tolist()
                    named |= {
                        (bus, step) for bus, row in zip(buses[cases].tolist(), tightest, strict=True) for step in row
                    }
            named |= {(bus, step) for bus, step, mw in later if mw < _NEAR * firm.power_mw[bus]}
            waiting = sorted((bus, step) for bus, step in named - checked if step >= 0 and firm.power_mw[bus] > 0)
        firm.power_mw[:] = np.where(firm.was_broken, 0.0, (1 - _RESERVE) * firm.power_mw)
        return firm

    def headroom_mw(self, side: int, buses: Ints, steps: Ints) -> Floats:
        """What each of these buses can add in its step."""
        guess_mw = np.abs(self._screening.headroom_mw[side, buses, steps]).astype(float)
        power_mw = np.empty(len(buses))
        for cases, hosted in self._hosted(side, buses, steps, guess_mw, np.full(len(buses), UNBOUNDED_MW)):
            power_mw[cases] = hosted.power_mw
        return power_mw

    def _candidates(self, side: int, bus: int, output: Floats) -> tuple[list[int], Floats]:
        """The tightest steps, and that of each topology with and without voltage control at the bus; tightest first."""
        screening = self._screening
        steps = np.flatnonzero((output > 0) & ~screening.failed)
        estimates_mw = np.abs(screening.headroom_mw[side, bus, steps]) / output[steps]
        if not len(steps):
            return [], estimates_mw
        kinds = 2 * screening.topology_of_step[steps] + screening.holds_voltage[bus, steps]
        of_kinds = [
            np.where(kinds == kind, estimates_mw, np.inf).argmin() for kind in np.flatnonzero(np.bincount(kinds))
        ]
        tightest = estimates_mw.argpartition(min(_NEXT_TIGHTEST, len(steps) - 1))[: _NEXT_TIGHTEST + 1]
        chosen = np.union1d(of_kinds, tightest)
        chosen = chosen[np.argsort(estimates_mw[chosen], kind="stable")]
        return steps[chosen].tolist(), estimates_mw[chosen]

    def _hosted(
        self, side: int, buses: Ints, steps: Ints, guess_mw: Floats, most_mw: Floats
    ) -> Iterator[tuple[Ints, Hosted]]:
        """The results in batches of one topology, each with the positions of its cases."""
        topologies = self._screening.topology_of_step[steps]
        for topology in np.unique(topologies).tolist():
            of_topology = np.flatnonzero(topologies == topology)
            for first in range(0, len(of_topology), _AT_ONCE):
                cases = of_topology[first : first + _AT_ONCE]
                at, signs = self._screening.buses[buses[cases]], np.full(len(cases), 1.0 - 2 * side)
                solved = self._file.read(steps[cases])
                yield cases, self._flow_in(topology).hosted(solved, at, signs, guess_mw[cases], most_mw[cases])
