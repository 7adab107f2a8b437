"""The limits of the branches: in the intact grid, after the loss of a circuit (N-1), and with reactive flow.

A *case* is a branch l with one circuit of a branch k out, or with none. Its flow is `flow_l + factor · flow_k`, with
a line outage distribution factor (LODF). A *limit* is a case and a direction.
"""

from typing import NamedTuple, Self

import numpy as np
from numba import njit
from scipy import sparse

from hyflow.grids.power.ac_power_flow import PowerResult
from hyflow.grids.power.contingency_analysis import outage_factors
from hyflow.model.base import Bools, Floats, Ints
from hyflow.model.power import TRANSMISSION_KV, PowerGrid

TOLERANCE_MW = 1e-5

_NEGLIGIBLE = 2e-3
"""An outage is no case of a branch whose loading it changes by less than this share of its own loading."""
_AC_LOADING = 0.96
"""The share of the rated current that redispatch aims at. The rest is for what the AC forecast misses."""
_LEAST_ACTIVE = 0.3
"""However large the reactive flow, this share of the rating is left to active power: redispatch cannot cure that."""


class ACCorrection(NamedTuple):
    """What an AC flow adds to a DC flow, as arrays [step, branch] or [branch]. Flows are those at mid-branch."""

    active_mw: Floats
    """The AC less the DC flow."""
    reactive_mvar: Floats
    end_mw: Floats
    """By how much the active flow at an end differs from that in the middle."""
    end_mvar: Floats
    voltage_pu: Floats
    """The lower of the two ends'. It is infinite where no AC flow is known, so that only the DC limit holds."""

    @classmethod
    def none(cls, steps: int, branches: int) -> Self:
        return cls(*np.zeros((4, steps, branches)), np.full((steps, branches), np.inf))  # type: ignore[call-arg]

    @classmethod
    def of(cls, grid: PowerGrid, result: PowerResult, dc_flow_mw: Floats) -> Self:
        middle_mva, end_mva = (result.start_mva - result.end_mva) / 2, (result.start_mva + result.end_mva) / 2
        voltage_pu = np.minimum(*(result.voltage_pu[:, end] for end in (grid.branches.from_bus, grid.branches.to_bus)))
        return cls(
            np.nan_to_num(middle_mva.real - dc_flow_mw),
            np.nan_to_num(middle_mva.imag),
            np.nan_to_num(np.abs(end_mva.real)),
            np.nan_to_num(np.abs(end_mva.imag)),
            np.where(np.isnan(voltage_pu), np.inf, voltage_pu),
        )

    def take(self, steps: Ints | slice | int) -> Self:
        return type(self)(*(array[steps] for array in self))


class _Cases(NamedTuple):
    """First each branch intact. Then branch l's outages from `first[l]` to `first[l + 1]`, the strongest first."""

    first: Ints
    branch: Ints
    outage: Ints
    factor: Floats
    """In MW for each MW."""
    strength: Floats
    """The factor's size in loading for each loading, or more where limits differ from ratings."""


def _cases(grid: PowerGrid, secure_from_kv: float | None) -> _Cases:
    """The grid abroad is not modelled, so an outage counts twice: with the borders' flows held, and their angles."""
    rating_mva, max_loading = grid.branches.full_load_mva, grid.branches.max_loading
    count = len(rating_mva)
    spread = max_loading.max(initial=1.0) / max_loading.min(initial=1.0)
    factors = sparse.coo_array((count, count))
    if secure_from_kv is not None and (secured := grid.branch_kv >= secure_from_kv).any():
        extremes = (False, True) if len(grid.border_buses) > 1 and not grid.holds_angles else (False,)
        both = sparse.hstack([outage_factors(grid, stiff)[0] for stiff in extremes], format="csr")
        factors = (sparse.diags_array(secured * 1.0) @ both).tocoo()
    kept = np.flatnonzero(np.abs(factors.data) >= _NEGLIGIBLE)
    kept = kept[np.lexsort((-np.abs(factors.data[kept]), factors.row[kept]))]
    branch, outage, by_loading = factors.row[kept], factors.col[kept] % max(count, 1), factors.data[kept]
    intact, nothing = np.arange(count), np.zeros(count)
    return _Cases(
        first=count + np.searchsorted(branch, np.arange(count + 1)),
        branch=np.concatenate([intact, branch]),
        outage=np.concatenate([intact, outage]),
        factor=np.concatenate([nothing, by_loading * rating_mva[branch] / rating_mva[outage]]),
        strength=np.concatenate([nothing, np.abs(by_loading) * spread]),
    )


@njit(cache=True, nogil=True)
def _worst_cases(
    cases: _Cases,
    flow_mw: Floats,
    ac: ACCorrection,
    rating_mva: Floats,
    dc_shares: tuple[float, float],
    ac_share: float,
    above: float,
) -> tuple[Floats, Ints]:
    """[step, branch] The highest use of a limit, and its case. Uses up to `above` may be understated.

    The DC flow may reach `dc_shares` of the rating, intact and after an outage, and the AC flow `ac_share` of the rated
    current.
    """
    steps, count = ac.voltage_pu.shape
    use, worst = np.zeros((steps, count)), np.zeros((steps, count), np.int64)
    for step in range(steps):
        dc, reactive = flow_mw[step], ac.reactive_mvar[step]
        active, highest = dc[:count] + ac.active_mw[step], 0.0
        for k in range(count):
            highest = max(highest, max(abs(dc[k]), abs(active[k]) + abs(reactive[k])) / rating_mva[k])
        for branch in range(count):
            per_mw = 1 / (dc_shares[1] * rating_mva[branch])
            per_mva = 1 / (ac_share * rating_mva[branch] * ac.voltage_pu[step, branch])
            reach = highest * rating_mva[branch] * max(per_mw, per_mva)
            intact = 0.0
            for position in range(cases.first[branch] - 1, cases.first[branch + 1]):
                case = branch if position < cases.first[branch] else position
                if case != branch and intact + cases.strength[case] * reach <= max(use[step, branch], above):
                    break
                k, factor = cases.outage[case], cases.factor[case]
                p = abs(active[branch] + factor * active[k]) + ac.end_mw[step, branch]
                q = abs(reactive[branch] + factor * reactive[k]) + ac.end_mvar[step, branch]
                used = max(abs(dc[branch] + factor * dc[k]) * per_mw, np.sqrt(p * p + q * q) * per_mva)
                if case == branch:
                    intact, used = used, max(used, abs(dc[branch]) / (dc_shares[0] * rating_mva[branch]))
                if case == branch or used > use[step, branch]:
                    use[step, branch], worst[step, branch] = used, case
    return use, worst


class BranchLimits:
    """Finds the limits that flows violate. Limits are numbered by case, first in its direction and then against it."""

    def __init__(self, grid: PowerGrid, margin: float, secure_from_kv: float | None) -> None:
        self._cases, self._rating_mva = _cases(grid, secure_from_kv), grid.branches.limit_mva
        self._dc_shares, self._ac_share = (1.0 - margin, 1.0 - margin / 2), max(_AC_LOADING, 1.0 - margin)
        self._intact = _cases(grid, None)
        self.count = 2 * len(self._cases.branch)

    def terms(self, limits: Ints) -> tuple[Floats, Ints, Floats, Ints]:
        """Sign, branch, factor and outage. A limit bounds `sign · (flow[branch] + factor · flow[outage])`."""
        against, case = np.divmod(limits, self.count // 2)
        return 1.0 - 2 * against, self._cases.branch[case], self._cases.factor[case], self._cases.outage[case]

    def violated(self, flow_mw: Floats, ac: ACCorrection) -> tuple[Ints, Ints]:
        """For DC flows [step, branch], the steps and limits of each branch's worst violation, and of its intact one."""
        steps, limits = self._worst_violations(self._cases, flow_mw, ac)
        if not self.is_n1(limits).any():
            return steps, limits
        intact_steps, intact_limits = self._worst_violations(self._intact, flow_mw, ac)
        return np.append(steps, intact_steps), np.append(limits, intact_limits)

    def is_n1(self, limits: Ints) -> Bools:
        return limits % max(self.count // 2, 1) >= len(self._rating_mva)

    def _worst_violations(self, cases: _Cases, flow_mw: Floats, ac: ACCorrection) -> tuple[Ints, Ints]:
        use, worst = _worst_cases(
            cases, np.ascontiguousarray(flow_mw), ac, self._rating_mva, self._dc_shares, self._ac_share, 1.0
        )
        steps, branches = np.nonzero(use > 1 + TOLERANCE_MW / self._rating_mva)
        case = worst[steps, branches]
        against = flow_mw[steps, branches] + cases.factor[case] * flow_mw[steps, cases.outage[case]] < 0
        return steps, case + against * (self.count // 2)

    def excess_mw(self, limits: Ints, flow_mw: Floats, ac: ACCorrection) -> Floats:
        """[limit] By how much the DC flows [branch] of one step exceed it."""
        sign, branch, factor, outage = self.terms(limits)

        def in_case(of_branches: Floats) -> Floats:
            return of_branches[branch] + factor * of_branches[outage]

        rating_mva = self._rating_mva[branch]
        reactive_mvar = np.abs(in_case(ac.reactive_mvar)) + ac.end_mvar[branch]
        left = (self._ac_share * rating_mva * ac.voltage_pu[branch]) ** 2 - reactive_mvar**2
        by_ac_mw = np.sqrt(np.maximum(left, 0.0)) - ac.end_mw[branch] - sign * in_case(ac.active_mw)
        by_dc_mw = np.where(factor == 0, *self._dc_shares) * rating_mva
        limit_mw = np.minimum(by_dc_mw, np.maximum(by_ac_mw, _LEAST_ACTIVE * rating_mva))
        return sign * in_case(flow_mw) - limit_mw


def transmission_branches(grid: PowerGrid, secure_from_kv: float | None) -> Ints:
    """Those from the secured voltage up; without one, from 220 kV up, or else those of the grid's highest voltage."""
    return np.flatnonzero(grid.branch_kv >= (secure_from_kv or min(TRANSMISSION_KV, grid.branch_kv.max(initial=0.0))))


class SecurityAnalysis:
    """The current of each transmission branch after its worst outage, estimated from the intact grid's AC flow."""

    def __init__(self, grid: PowerGrid, secure_from_kv: float | None) -> None:
        self.branches = transmission_branches(grid, secure_from_kv)
        self._grid, self._cases = grid, _cases(grid, grid.branch_kv[self.branches].min(initial=np.inf))

    def worst(self, result: PowerResult, dc_flow_mw: Floats) -> tuple[Floats, Ints]:
        """[step, transmission branch] The loading in percent, and the branch that lost a circuit, or -1.

        Where the AC flow failed, the DC flow at nominal voltage stands in.
        """
        ac = ACCorrection.of(self._grid, result, dc_flow_mw)
        ac = ac._replace(voltage_pu=np.where(np.isinf(ac.voltage_pu), 1.0, ac.voltage_pu))
        ac, flow_mw = ACCorrection(*map(np.ascontiguousarray, ac)), np.ascontiguousarray(dc_flow_mw)
        use, case = _worst_cases(
            self._cases, flow_mw, ac, self._grid.branches.full_load_mva, (np.inf, np.inf), 1.0, 0.0
        )
        case = case[:, self.branches]
        return 100 * use[:, self.branches], np.where(case == self.branches, -1, self._cases.outage[case])
