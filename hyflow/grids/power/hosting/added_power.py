"""The AC power flow of solved steps with more power at one bus each, and how much a step can take."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hyflow.grids.power.hosting.limit_use import first_limits
from hyflow.grids.power.islands import Islands
from hyflow.grids.power.newton import Newton
from hyflow.model.base import Bools, Complexes, Floats, Ints
from hyflow.model.power import BASE_MVA, PowerGrid

NO_SOLUTION = -1
"""In place of a limit: with more power, the flow does not converge."""

_LOOSER = 3e3
"""Than a run's tolerance: 3 kW at a bus from 110 kV up."""
_MAX_ITERATIONS = 20
_QUICK_ITERATIONS = 7
"""Later ones have a double-precision Jacobian, and are damped against a cycle between a control's two limits."""
_MAX_CHANGE = np.array([[1.0], [0.15]])
_HELD_SLOPE = 1e12
_PRECISION = 3e-3
"""Of the power that a step can take, as a share of it."""
_MAX_TRIALS = 40
_BUSES_AT_ONCE = 96
_NEGLIGIBLE = 1e-3
"""A bus's effect on a limit is dropped below this share of its largest effect."""


class SolvedSteps(NamedTuple):
    """Arrays [column, step]. A dead bus has a voltage of 1."""

    voltage_pu: Complexes
    range_mvar: Floats
    shift_deg: Floats

    def take(self, steps: Ints | Bools) -> "SolvedSteps":
        return SolvedSteps(*(np.ascontiguousarray(array[:, steps]) for array in self))  # type: ignore[arg-type]


class Hosted(NamedTuple):
    """What each of some steps can take."""

    power_mw: Floats
    limit: Ints
    """The row of `AddedPowerFlow.use` that is reached, or `NO_SOLUTION`."""
    was_broken: Bools
    """Whether that limit was broken without the added power."""
    effect: Complexes
    """[step, limit] The change of each limit's use for each MW, up to about `power_mw`."""


class AddedPowerFlow(Newton):
    """Adds active power to solved steps. All other loads and plants keep theirs.

    `as_exported` has the grid answer as `to_pandapower` writes it: borders hold their angles, and plants and
    compensators their voltages. Otherwise it answers as in a run, with shared imports and a droop.
    """

    def __init__(self, grid: PowerGrid, as_exported: bool) -> None:
        if as_exported:
            grid = replace(grid, net_buses=replace(grid.buses, held_deg=np.zeros(len(grid.bus_names))))
        islands, branches = Islands(grid), grid.branches
        super().__init__(grid, islands)
        self.live, self._as_exported = islands.live, as_exported
        self._ends = np.concatenate([branches.from_bus, branches.to_bus])
        per_pu = BASE_MVA * branches.end_weights / (branches.rating_mva * branches.max_loading)[:, None]
        self._use_per_pu = (per_pu.T.ravel() * self.live[self._ends])[:, None]
        low_pu, high_pu = np.clip([grid.buses.min_pu, grid.buses.max_pu], 0.0, 2.0)[:, :, None]
        self._middle_pu = (low_pu + high_pu) / 2
        self._use_per_voltage = self.live[:, None] / np.maximum((high_pu - low_pu) / 2, 1e-6)

    def use(self, voltage_pu: Complexes, shift_deg: Floats) -> Complexes:
        """[limit, step] for the branches' starts, their ends, and the buses. A limit holds within the unit circle.

        A branch end's use is its active and reactive current over its limit. A bus's is its voltage, from -1 at the
        lower limit to 1 at the upper.
        """
        ends, magnitude = len(self._ends), np.abs(voltage_pu)
        use = np.empty((ends + len(voltage_pu), voltage_pu.shape[1]), complex)
        use[: ends // 2], use[ends // 2 : ends] = self.currents.entering(voltage_pu, self.currents.turned(shift_deg.T))
        use[:ends] *= (voltage_pu.conj() * (1 / magnitude))[self._ends]
        use[:ends] *= self._use_per_pu
        use[ends:] = (magnitude - self._middle_pu) * self._use_per_voltage
        return use

    def effects(self, step: SolvedSteps, buses: Ints) -> sparse.csr_array:
        """[bus, limit] The derivative of the use by the MW fed in, in a single step."""
        voltage, turned = step.voltage_pu, self.currents.turned(step.shift_deg.T)
        factors = self._factors(step, voltage, turned, self.power(voltage, turned), np.float64)
        before, blocks = self.use(voltage, step.shift_deg), []
        for first in range(0, len(buses), _BUSES_AT_ONCE):
            fed = buses[first : first + _BUSES_AT_ONCE]
            change = np.zeros((len(voltage), 2, len(fed)))
            change[fed, 0, np.arange(len(fed))] = self.live[fed] / BASE_MVA
            self._elimination.solve(factors, change)
            change[self._islands.reference_buses, 0] = 0.0
            small_mw = 1e-5 / np.maximum(np.abs(change).max(axis=(0, 1)), 1e-12)
            moved = voltage * (1 + small_mw * (change[:, 1] + 1j * change[:, 0]))
            effect = (self.use(moved, step.shift_deg) - before) / small_mw
            size = np.abs(effect)
            blocks.append(sparse.csr_array((effect * (size > _NEGLIGIBLE * size.max(axis=0))).T.astype(np.complex64)))
        return sparse.vstack(blocks, format="csr")

    def hosted(self, steps: SolvedSteps, buses: Ints, signs: Floats, guess_mw: Floats, most_mw: Floats) -> Hosted:
        """The power, up to `most_mw`, that each step's bus can feed in (sign 1) or draw (-1) until a limit is reached.

        Each trial draws a secant through every limit's use, and the next goes where the first of them is reached.
        Bisection takes over where that does not settle, as before a voltage collapse.
        """
        count, before = len(buses), np.ascontiguousarray(self.use(steps.voltage_pu, steps.shift_deg).T)
        found = Hosted(np.zeros(count), np.full(count, NO_SOLUTION), np.zeros(count, bool), np.zeros_like(before))
        high_mw, trial_mw = np.full(count, np.inf), np.minimum(guess_mw, most_mw)
        start, rest = steps.voltage_pu.copy(), np.arange(count)
        for trial in range(_MAX_TRIALS):
            some, mw = steps.take(rest), trial_mw[rest]
            with np.errstate(all="ignore"):
                voltage = self.with_added(some, buses[rest], signs[rest] * mw, start.take(rest, axis=1))
                effect = (self.use(voltage, some.shift_deg).T - before[rest]) * (1 / mw[:, None])
            solved = np.isfinite(voltage[0])
            reach_mw, limit = first_limits(before[rest], np.ascontiguousarray(effect))
            was_broken, reach_mw = reach_mw < 0, np.abs(reach_mw)
            holds, is_close = solved & (reach_mw >= mw), solved & (np.abs(reach_mw - mw) <= _PRECISION * mw)
            start[:, rest[solved]], found.effect[rest[solved]] = voltage[:, solved], effect[solved]
            named = is_close | ~holds
            found.limit[rest[named]] = np.where(solved, limit, NO_SOLUTION)[named]
            found.was_broken[rest[named]] = (was_broken & solved)[named]
            found.power_mw[rest[holds]], high_mw[rest[~holds]] = mw[holds], mw[~holds]
            found.power_mw[rest[is_close]] = np.minimum(reach_mw, most_mw[rest])[is_close]
            low, high = found.power_mw[rest], high_mw[rest]
            by_secant = solved & (low < reach_mw) & (reach_mw < high) & ((trial < 3) | (low == 0))
            by_halving = np.where(np.isinf(high), np.minimum(reach_mw, 4 * mw), (low + high) / 2)
            trial_mw[rest] = np.minimum(np.where(by_secant, np.minimum(reach_mw, 4 * mw), by_halving), most_mw[rest])
            rest = rest[~(is_close | (low >= most_mw[rest]) | (low >= (1 - _PRECISION) * high))]
            if not len(rest):
                break
        return found

    def _factors(
        self, steps: SolvedSteps, voltage: Complexes, turned: Complexes, power: Complexes, precision: type
    ) -> Floats:
        if self._as_exported:
            slope = _HELD_SLOPE * (steps.range_mvar > 0)
        else:
            magnitude = np.abs(voltage)
            follows = np.abs(self.control(magnitude)) < 1
            slope = steps.range_mvar * follows * magnitude / (BASE_MVA * self._control.droop_pu)
        factors = self._jacobian(voltage, turned, power, 1j * slope, precision)
        self._elimination.factorise(factors)
        return factors

    def with_added(self, steps: SolvedSteps, buses: Ints, fed_mw: Floats, start: Complexes | None = None) -> Complexes:
        """The voltages with `fed_mw` [step] more at `buses` [step]. A step that does not converge is NaN."""
        voltage = steps.voltage_pu if start is None else start
        turned, references = self.currents.turned(steps.shift_deg.T), self._islands.reference_buses
        fed = self.power(steps.voltage_pu, turned)
        fed[buses, np.arange(len(buses))] += fed_mw / BASE_MVA
        if not self._as_exported:
            fed.imag -= steps.range_mvar / BASE_MVA * self.control(np.abs(steps.voltage_pu))
        solved, rest = np.full(fed.shape, np.nan, complex), np.arange(len(buses))
        imports, last_error, factors = np.zeros(fed.shape), np.full(len(buses), np.inf), None
        for iteration in range(_MAX_ITERATIONS):
            power = self.power(voltage, turned)
            change = np.stack([fed.real - power.real + self._loss_shares @ imports, fed.imag - power.imag], 1)
            if self._as_exported:
                change[:, 1] *= steps.range_mvar == 0
            else:
                change[:, 1] += steps.range_mvar / BASE_MVA * self.control(np.abs(voltage))
            change[self._fixed] = 0.0
            error = (np.abs(change) / self._tolerance).max(axis=(0, 1))
            converged = (error < _LOOSER) & (iteration > 0)
            solved[:, rest[converged]] = voltage[:, converged]
            goes_on = ~converged & np.isfinite(error)
            if not goes_on.any():
                break
            if (error > last_error / 4)[goes_on].any():
                factors = None
            if not goes_on.all():
                steps, factors = steps.take(goes_on), None if factors is None else factors.compress(goes_on, axis=-1)
                rest, fed, imports, voltage, turned, power, change, error = (
                    array.compress(goes_on, axis=-1)
                    for array in (rest, fed, imports, voltage, turned, power, change, error)
                )
            is_quick, last_error = iteration < _QUICK_ITERATIONS, error
            if factors is None:
                factors = self._factors(steps, voltage, turned, power, np.float32 if is_quick else np.float64)
            change = change.astype(factors.dtype)
            self._elimination.solve(factors, change)
            more_imports = change[references, 0]
            change[references, 0] = 0.0
            largest = np.abs(change).max(axis=0)
            length = np.minimum((_MAX_CHANGE / largest).min(axis=0), 1.0)
            length *= 1.0 if is_quick else np.where(largest[1] > 1e-3, 0.5, 1.0)
            imports[references] += length * more_imports
            half_turn = 0.5 * length * change[:, 0]  # the rational form turns without changing the magnitude
            scale = (1 + length * change[:, 1]) / (1 + half_turn**2)
            voltage = voltage * (scale * (1 - half_turn**2) + 2j * (scale * half_turn))
        return solved
