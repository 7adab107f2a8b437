"""The DC approximation: flows that are linear in the draws and in the phase shifters' angles."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hyflow.grids.power.islands import Islands
from hyflow.kernels import inner, kernel
from hyflow.model.base import Floats, Ints
from hyflow.model.power import BASE_MVA, PowerGrid


class DCPowerFlow:
    """Power transfer distribution factors (PTDF), kept as a sparse factorisation.

    As a dense matrix they would grow with the square of the grid, and be slower to apply than this is. With
    `stiff_borders`, every border bus holds its angle. That serves `transfer_factors` alone.
    """

    def __init__(self, grid: PowerGrid, stiff_borders: bool = False) -> None:
        self.islands = Islands(grid)
        self._branches = branches = grid.branches
        rows = np.arange(len(branches.x_pu))
        ends = (np.tile(rows, 2), np.concatenate([branches.from_bus, branches.to_bus]))
        incidence = sparse.csc_array((np.repeat([1.0, -1.0], len(rows)), ends), (len(rows), len(grid.bus_names)))
        free = self.islands.live.copy()
        free[grid.border_buses if stiff_borders else self.islands.reference_buses] = False
        self._free = np.flatnonzero(free)
        self._incidence = incidence[:, self._free].tocsr()
        reactance_pu = np.where(branches.x_pu != 0, branches.x_pu, np.abs(branches.r_pu))
        self._susceptance_pu = (branches.in_service & self.islands.live[branches.from_bus]) / (
            reactance_pu * branches.ratio
        )
        self._flow_per_angle = (sparse.diags_array(self._susceptance_pu) @ self._incidence).tocsr()
        abroad = self.islands.susceptance_abroad_pu()[self._free][:, self._free]
        susceptance = (self._incidence.T @ self._flow_per_angle + abroad).tocsc()
        self._factors = splu(susceptance, permc_spec="MMD_AT_PLUS_A") if free.any() else None
        self._angles = np.array if self._factors is None else self._factors.solve
        self._idle_rad, self._idle_mw = self._without_draws(grid, incidence)

    def _without_draws(self, grid: PowerGrid, incidence: sparse.csc_array) -> tuple[Floats, Floats]:
        """The angles [bus] and flows [branch] that a net's held angles, phase shifts and constant powers drive."""
        angles, shift_rad = np.zeros(len(grid.bus_names)), np.radians(grid.branches.fixed_shift_deg)
        if grid.holds_angles:
            angles[grid.border_buses] = np.radians(grid.buses.held_deg[grid.border_buses])
        draw_mw = (grid.buses.constant_mw + grid.buses.shunt_mw)[None]
        fed_pu = self.islands.fed_mw(draw_mw, np.zeros((1, len(grid.border_buses))))[self._free, 0] / BASE_MVA
        angles[self._free] = self._angles(fed_pu - self._flow_per_angle.T @ (incidence @ angles - shift_rad))
        return angles, BASE_MVA * self._susceptance_pu * (incidence @ angles - shift_rad)

    def flows_mw(self, draw_mw: Floats, transit_mw: Floats, shift_deg: Floats | None = None) -> Floats:
        """[step, branch] from draws [step, bus], transit [step, border] and angles [step, phase shifter].

        Positive leaves `from_bus`.
        """
        return self.added_flows_mw(draw_mw, transit_mw, shift_deg) + self._idle_mw

    def added_flows_mw(self, draw_mw: Floats, transit_mw: Floats, shift_deg: Floats | None = None) -> Floats:
        """What these add to any flow. It leaves out what flows without them."""
        fed_mw = self.islands.fed_mw(draw_mw, transit_mw)
        flow_mw = (self._flow_per_angle @ self._angles(fed_mw[self._free])).T
        return flow_mw if shift_deg is None else flow_mw + shift_deg @ self.psdf.T

    def response(self, draws: sparse.csr_array, shifts_deg: sparse.csr_array) -> Callable[[Floats], Floats]:
        """`added_flows_mw` as a quick function of one step's moves [item].

        A move of one draws the item's column of `draws` [bus, item], and turns the phase shifters by `shifts_deg`.
        """
        islands, shifters = self.islands, self._branches.phase_shifters
        imports = islands.at_borders @ sparse.diags_array(islands.shares) @ islands.members[islands.of_border]
        turned_mw = BASE_MVA * np.radians(1) * shifts_deg
        fed_mw = sparse.csc_array(imports @ draws - draws)[self._free] + self._flow_per_angle[shifters].T @ turned_mw
        if (lu := self._factors) is None:
            return lambda moves: np.zeros(len(self._susceptance_pu))
        pushed_mw = sparse.eye_array(len(self._susceptance_pu), format="csc")[:, shifters] @ turned_mw
        matrices = (
            fed_mw.tocsr()[np.argsort(lu.perm_r)],
            sparse.tril(lu.L, -1),
            sparse.triu(lu.U, 1),
            self._flow_per_angle[:, np.argsort(lu.perm_c)],
            sparse.diags_array(-self._susceptance_pu) @ pushed_mw,
        )
        return partial(
            _response, *(_by_column(matrix) for matrix in matrices), lu.U.diagonal(), len(self._susceptance_pu)
        )

    def angles_rad(self, fed_pu: Floats, shift_deg: Floats) -> Floats:
        """[bus, step] for what the buses feed in, [bus, step], and the angles [step, phase shifter]."""
        angles = np.zeros(fed_pu.shape)
        pushed_pu = self._flow_per_angle[self._branches.phase_shifters].T @ np.radians(shift_deg.T)
        angles[self._free] = self._angles(fed_pu[self._free] + pushed_pu)
        return angles + self._idle_rad[:, None]

    def ptdf(self, branches: Ints) -> Floats:
        """[branch, bus] MW of flow for each MW drawn at a bus and supplied by the borders in their shares."""
        islands = self.islands
        fed = np.zeros((len(islands.live), len(branches)))
        fed[self._free] = self._angles(self._flow_per_angle[branches].toarray().T)
        supplied = islands.members @ ((islands.at_borders @ islands.shares)[:, None] * fed)
        return (supplied[islands.of_bus] - fed).T

    @cached_property
    def psdf(self) -> Floats:
        """[branch, phase shifter] The phase shift distribution factors: MW of flow for each degree."""
        shifters = self._branches.phase_shifters
        if not len(shifters):
            return np.zeros((len(self._susceptance_pu), 0))
        factors = self.transfer_factors(shifters)
        factors[shifters, np.arange(len(shifters))] -= 1
        return factors * self._susceptance_pu[shifters] * BASE_MVA * np.radians(1)

    def transfer_factors(self, branches: Ints) -> Floats:
        """[any branch, one of `branches`] MW of flow for each MW sent from the latter's start to its end."""
        return self._flow_per_angle @ self._angles(self._incidence[branches].toarray().T)


_Columns = tuple[np.ndarray, np.ndarray, Floats]
"""A sparse matrix: where each column starts, and the entries' rows and values."""


def _by_column(matrix: sparse.sparray) -> _Columns:
    columns = sparse.csc_array(matrix)
    return columns.indptr.astype(np.uint32), columns.indices.astype(np.uint32), columns.data.astype(float)


@inner
def _add_column(matrix: _Columns, column: int, weight: float, sums: Floats) -> None:
    starts, rows, values = matrix
    if weight != 0:
        for entry in range(starts[column], starts[column + 1]):
            sums[rows[entry]] += weight * values[entry]


@kernel
def _response(
    fed: _Columns,
    lower: _Columns,
    upper: _Columns,
    per_angle: _Columns,
    pushed: _Columns,
    diagonal: Floats,
    branches: int,
    moves: Floats,
) -> Floats:
    """`per_angle · (L·U)⁻¹ · fed · moves + pushed · moves`. For one vector, SuperLU takes five times as long."""
    angles, flow_mw = np.zeros(len(diagonal)), np.zeros(branches)
    for item in range(len(moves)):
        _add_column(fed, item, moves[item], angles)
        _add_column(pushed, item, moves[item], flow_mw)
    for bus in range(len(angles)):
        _add_column(lower, bus, -angles[bus], angles)
    for bus in range(len(angles) - 1, -1, -1):
        _add_column(upper, bus, -angles[bus] / diagonal[bus], angles)
        _add_column(per_angle, bus, angles[bus] / diagonal[bus], flow_mw)
    return flow_mw
