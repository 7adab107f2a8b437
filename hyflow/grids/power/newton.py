"""Newton's method for the AC power flow, on many steps at once. All values are per unit, as [bus, step]."""

import numpy as np
from scipy import sparse

from hyflow.grids.power.elimination import Elimination
from hyflow.grids.power.islands import Islands
from hyflow.kernels import kernel
from hyflow.model.base import Bools, Complexes, Floats, Ints
from hyflow.model.power import BASE_MVA, Branches, PowerGrid

_TOLERANCE_PU = 1e-8
"""Of the power at a bus from 110 kV up. Below, it falls with the voltage, as a watt then moves the voltage more."""
_ROUNDING = 1e-14
"""Of the power at a bus, for each unit of its admittance."""
_MAX_ITERATIONS = 40
_FULL_ITERATIONS = 8
"""Later iterations are damped, which ends a cycle between the two limits of a voltage control."""
_MAX_CHANGE = np.array([1.0, 0.15])
"""The largest change of an angle (rad) and of a voltage (relative) in one iteration."""
_QUICK_ITERATIONS = 6
"""The first iterations use a single-precision Jacobian, reused once voltages settle. The mismatch is always exact."""
_SETTLED_PU = 0.01


def branch_admittances(branches: Branches) -> tuple[Complexes, Complexes, Complexes, Complexes]:
    """[branch] Y_ff, Y_ft, Y_tf and Y_tt: the current into the start (f) and the end (t) for each end's voltage."""
    added_r, added_x, added_g, added_b = branches.asymmetry_pu.T
    impedance, to_earth = branches.r_pu + 1j * branches.x_pu, branches.g_pu + 1j * branches.b_pu
    forth, back = 1 / impedance, 1 / (impedance + added_r + 1j * added_x)
    turn = np.exp(1j * np.radians(branches.fixed_shift_deg))
    ff, tt = (forth + 0.5 * to_earth) / branches.ratio**2, back + 0.5 * (to_earth + added_g + 1j * added_b)
    ft, tf = -forth / branches.ratio * turn, -back / branches.ratio * turn.conj()
    closed = branches.in_service
    only_start, only_end = (branches.closed_ends & ~closed[:, None]).T
    return (
        ff * closed + np.where(only_start, ff - ft * tf / tt, 0.0),
        ft * closed,
        tf * closed,
        tt * closed + np.where(only_end, tt - ft * tf / ff, 0.0),
    )


class BranchCurrents:
    """The currents that enter each branch at its start and at its end, from the buses' voltages.

    The matrices hold the phase shifters at zero. An angle φ turns a shifter's two mutual admittances by ±φ.
    """

    def __init__(self, grid: PowerGrid) -> None:
        branches = grid.branches
        own_start, to_start, to_end, own_end = branch_admittances(branches)
        where = (np.tile(np.arange(len(own_end)), 2), np.concatenate([branches.from_bus, branches.to_bus]))
        shape = (len(own_end), len(grid.bus_names))
        self.at_start = sparse.csr_array((np.concatenate([own_start, to_start]), where), shape)
        self.at_end = sparse.csr_array((np.concatenate([to_end, own_end]), where), shape)
        self._shifters = branches.phase_shifters
        self._mutual = np.concatenate([to_start[self._shifters], to_end[self._shifters]])[:, None]
        start, end = branches.from_bus[self._shifters], branches.to_bus[self._shifters]
        self.near, self.far = np.concatenate([start, end]), np.concatenate([end, start])
        """[shifter end] The bus at that end, and the one at the other. Starts come first."""

    def turned(self, shift_deg: Floats) -> Complexes:
        """[shifter end, step] What the angles [step, phase shifter] add to the mutual admittances."""
        return self._mutual * (np.exp(1j * np.radians(np.concatenate([shift_deg.T, -shift_deg.T]))) - 1)

    def entering(self, voltage: Complexes, turned: Complexes) -> tuple[Complexes, Complexes]:
        """[branch, step] at the starts, and at the ends."""
        at_start, at_end, added = self.at_start @ voltage, self.at_end @ voltage, turned * voltage[self.far]
        at_start[self._shifters] += added[: len(self._shifters)]
        at_end[self._shifters] += added[len(self._shifters) :]
        return at_start, at_end


class Newton:
    """Newton-Raphson power flow with a distributed slack. The unknowns of a bus are its angle and its voltage.

    A reference bus's angle stays as it starts. In its place stands the import that covers its island's losses, which
    all of the island's borders share, unless each is a reference. Buses in `held_pu` hold their voltage, and dead ones
    stay as they start.
    """

    def __init__(self, grid: PowerGrid, islands: Islands) -> None:
        self._control, self._islands = grid.voltage, islands
        buses = len(grid.bus_names)
        identity = sparse.eye_array(buses, format="csr")
        self.currents = currents = BranchCurrents(grid)
        at_start, at_end = currents.at_start, currents.at_end
        self._at_shifter_ends = identity[currents.near].T.tocsr()
        self._admittance = identity[grid.branches.from_bus].T @ at_start + identity[grid.branches.to_bus].T @ at_end
        shunts = sparse.diags_array((grid.buses.shunt_mw - 1j * grid.buses.shunt_mvar) / BASE_MVA)
        self._admittance = sparse.csr_array(self._admittance + shunts - 1j * islands.susceptance_abroad_pu())
        self._tolerance = np.maximum(
            _TOLERANCE_PU * np.minimum(grid.bus_kv / 110, 1.0), _ROUNDING * np.abs(self._admittance.diagonal())
        )[:, None, None]

        reference_of_island = dict(zip(islands.of_bus[islands.reference_buses], islands.reference_buses, strict=True))
        references = np.array([reference_of_island[island] for island in islands.of_border], np.int64)
        self._shares = islands.shares
        if grid.holds_angles:
            references, self._shares = grid.border_buses, np.ones(len(references))
        self._loss_shares = sparse.csr_array((self._shares, (grid.border_buses, references)), (buses, buses))
        # The pattern also has every bus's diagonal and every shifter's ends, whatever is in service.
        shifter_ends = sparse.coo_array((np.ones(len(currents.near)), (currents.near, currents.far)), (buses, buses))
        entries = (abs(self._admittance) + identity + shifter_ends).tocoo()
        self._rows, self._columns = entries.row.astype(np.int64), entries.col.astype(np.int64)
        self._entries = np.asarray(self._admittance[entries.row, entries.col]).conj().reshape(-1, 1)
        self._elimination = Elimination(
            buses,
            np.concatenate([entries.row, grid.border_buses]),
            np.concatenate([entries.col, references]),
            islands.reference_buses,
        )
        self._blocks = self._elimination.block_of(entries.row, entries.col)
        self._shifter_blocks = self._elimination.block_of(currents.near, currents.far)
        self._share_blocks = self._elimination.block_of(grid.border_buses, references)

        held_pu, self._buses = grid.held_pu, grid.buses
        self._start_pu = np.where(np.isnan(held_pu), np.nanmedian(held_pu), held_pu)[:, None]
        self._fixed = np.column_stack([~islands.live, ~islands.live | np.isfinite(held_pu)])
        self._fixed_rows = [self._blocks[self._fixed[entries.row, side]] for side in (0, 1)]
        self._reference_columns = self._blocks[np.isin(entries.col, islands.reference_buses)]

    def control(self, voltage_pu: Floats) -> Floats:
        """The share of its reactive range that a bus feeds in: `(set point - voltage) / droop`, within ±1."""
        return np.clip((self._control.setpoint_pu - voltage_pu) / self._control.droop_pu, -1.0, 1.0)

    def power(self, voltage: Complexes, turned: Complexes) -> Complexes:
        """What each bus feeds into its branches and links abroad. `turned` is as `BranchCurrents` gives it."""
        current = self._admittance @ voltage
        if len(turned):
            current += self._at_shifter_ends @ (turned * voltage[self.currents.far])
        return voltage * current.conj()

    def solve(
        self, fed: Complexes, load: Complexes, reactive_range: Floats, turned: Complexes, start_rad: Floats
    ) -> Complexes:
        """Voltages; NaN for a step that does not converge.

        `fed` leaves out losses and control. `load` is the part of it that may follow the voltage, at nominal voltage.
        """
        solved = np.full(fed.shape, np.nan, complex)
        open_steps = np.arange(fed.shape[1])
        angle, magnitude = start_rad.copy(), self._start_pu.repeat(fed.shape[1], axis=1)
        losses = np.zeros(fed.shape)
        factors, done = None, np.zeros(len(open_steps), bool)
        references, follows_voltage = self._islands.reference_buses, self._buses.depends_on_voltage
        for iteration in range(_MAX_ITERATIONS):
            voltage = np.empty(angle.shape, complex)
            voltage.real, voltage.imag = magnitude * np.cos(angle), magnitude * np.sin(angle)
            power, control = self.power(voltage, turned), self.control(magnitude)
            mismatch = fed - power
            if follows_voltage:
                mismatch -= self._buses.added_load(load[:, open_steps], magnitude)
            change = np.stack([mismatch.real + self._loss_shares @ losses, mismatch.imag + reactive_range * control], 1)
            change[self._fixed] = 0.0

            error = (np.abs(change) / self._tolerance).max(axis=(0, 1))
            converged = (error < 1) & ~done
            solved[:, open_steps[converged]] = voltage[:, converged]
            done |= converged | ~np.isfinite(error)
            if done.all():
                break
            if done.mean() > 0.3:
                state = (open_steps, fed, reactive_range, angle, magnitude, losses, voltage, power, control, change)
                open_steps, fed, reactive_range, angle, magnitude, losses, voltage, power, control, change = (
                    array.compress(~done, axis=-1) for array in state
                )
                turned = turned[:, ~done]
                factors, done = None if factors is None else factors.compress(~done, axis=-1), done[~done]

            if factors is None:
                slope = 1j * (reactive_range * (np.abs(control) < 1) * magnitude / self._control.droop_pu)
                if follows_voltage:
                    higher, lower = (self._buses.added_load(load[:, open_steps], magnitude * by) for by in (1.5, 0.5))
                    slope += higher - lower  # exact, as the load is a parabola
                precision = np.float32 if iteration < _QUICK_ITERATIONS else np.float64
                factors = self._jacobian(voltage, turned, power, slope, precision)
                self._elimination.factorise(factors)
            change = change.astype(factors.dtype)
            self._elimination.solve(factors, change)
            more_losses = change[references, 0]
            change[references, 0] = 0.0
            largest = np.abs(change).max(axis=0)
            length = np.minimum((_MAX_CHANGE[:, None] / largest).min(axis=0), 1.0)
            length *= 1.0 if iteration < _FULL_ITERATIONS else np.where(largest[1] > _SETTLED_PU / 10, 0.5, 1.0)
            losses[references] += length * more_losses
            angle += length * change[:, 0]
            magnitude += magnitude * (length * change[:, 1])
            if iteration + 1 >= _QUICK_ITERATIONS or iteration == 0 or (largest[1, ~done] > _SETTLED_PU).any():
                factors = None
        return solved

    def _jacobian(
        self, voltage: Complexes, turned: Complexes, power: Complexes, slope: Complexes, precision: type
    ) -> Floats:
        """Blocks [[∂P/∂θ, ∂P/∂ln V], [∂Q/∂θ, ∂Q/∂ln V]], from the terms `V_i · conj(Y_ij · V_j)` of the power.

        P and Q are active and reactive power, θ and V the voltage's angle and magnitude, and Y the admittance matrix.
        `slope` is what loads and control add to a bus's own ∂(P + jQ)/∂ln V.
        """
        matrix: Floats = np.zeros((self._elimination.blocks, 2, 2, voltage.shape[1]), precision)
        voltage = np.ascontiguousarray(voltage)
        _add_terms(matrix, self._blocks, self._rows, self._columns, self._entries, voltage)
        _add_terms(
            matrix,
            self._shifter_blocks,
            self.currents.near,
            self.currents.far,
            np.ascontiguousarray(turned.conj()),
            voltage,
        )
        diagonal = matrix[: len(voltage)]
        diagonal[:, 0, 0] -= power.imag
        diagonal[:, 0, 1] += power.real + slope.real
        diagonal[:, 1, 0] += power.real
        diagonal[:, 1, 1] += power.imag + slope.imag
        matrix[self._reference_columns, :, 0] = 0.0
        matrix[self._share_blocks, 0, 0] = -self._shares[:, None]
        for side in (0, 1):
            fixed: Bools = self._fixed[:, side]
            matrix[self._fixed_rows[side], side] = 0.0
            diagonal[fixed, side] = np.eye(2)[side][:, None]
        return matrix


@kernel
def _add_terms(matrix: Floats, blocks: Ints, rows: Ints, columns: Ints, entries: Complexes, voltage: Complexes) -> None:
    """Add the derivatives of `V_row · entry · conj(V_column)`. `entries` is [entry, step], or [entry, 1]."""
    for e in range(len(blocks)):
        block, near, far, varies = blocks[e], rows[e], columns[e], entries.shape[1] > 1
        for t in range(voltage.shape[1]):
            term = voltage[near, t] * entries[e, t * varies] * voltage[far, t].conjugate()
            matrix[block, 0, 0, t] += term.imag
            matrix[block, 0, 1, t] += term.real
            matrix[block, 1, 0, t] -= term.real
            matrix[block, 1, 1, t] += term.imag
