"""The limits of the branches: in the intact grid, after the loss of a circuit (N-1), and with reactive flow.

A *case* is a branch l with one circuit of a branch k out, or with none. Its flow is `flow_l + factor · flow_k`, with
a line outage distribution factor (LODF). A *limit* is a case and a direction.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from hyflow.grids.power.ac_power_flow import PowerResult
from hyflow.grids.power.contingency_analysis import outage_factors
from hyflow.kernels import kernel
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
    """What an AC flow adds to a DC flow, as arrays [step, branch]. Flows are those at mid-branch."""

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
        arrays = np.array(
            [middle_mva.real - dc_flow_mw, middle_mva.imag, np.abs(end_mva.real), np.abs(end_mva.imag), voltage_pu]
        )
        np.copyto(arrays, np.array([0.0, 0.0, 0.0, 0.0, np.inf])[:, None, None], where=np.isnan(arrays))
        return cls(*np.ascontiguousarray(arrays))

    def take(self, steps: Ints | slice) -> Self:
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


class _Shares(NamedTuple):
    """How much of its rating a branch may use: its DC flow intact and after an outage, and its AC current."""

    intact: float
    after_outage: float
    ac: float


@kernel
def _worst_cases(
    cases: _Cases, flow_mw: Floats, ac: ACCorrection, rating_mva: Floats, shares: _Shares, above: float
) -> tuple[Floats, Ints, Floats]:
    """[step, branch] The highest use of a limit, its case, and the use in the intact grid.

    The highest use may be understated up to `above`.
    """
    steps, count = ac.voltage_pu.shape
    use, worst, intact_use = np.empty((steps, count)), np.empty((steps, count), np.int64), np.empty((steps, count))
    first, outages, factors, strengths = cases.first, cases.outage, cases.factor, cases.strength
    active, per_mw, per_mva, shared_use = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    per_rating, loading = 1 / rating_mva, np.empty(count)
    for step in range(steps):
        dc, reactive, added = flow_mw[step], ac.reactive_mvar[step], ac.active_mw[step]
        end_mw, end_mvar, voltage_pu = ac.end_mw[step], ac.end_mvar[step], ac.voltage_pu[step]
        for k in range(count):
            active[k] = dc[k] + added[k]
            loading[k] = max(abs(dc[k]), abs(active[k]) + abs(reactive[k])) * per_rating[k]
        for k in range(count):
            per_mw[k], per_mva[k] = per_rating[k] / shares.after_outage, per_rating[k] / (shares.ac * voltage_pu[k])
        for k in range(count):
            p, q = abs(active[k]) + end_mw[k], abs(reactive[k]) + end_mvar[k]
            shared_use[k] = max(abs(dc[k]) * per_mw[k], np.sqrt(p * p + q * q) * per_mva[k])
        highest, per_intact = loading.max() if count else 0.0, 1 / shares.intact
        for branch in range(count):
            most = intact_use[step, branch] = max(shared_use[branch], abs(dc[branch]) * per_rating[branch] * per_intact)
            reach, found = highest * rating_mva[branch] * max(per_mw[branch], per_mva[branch]), branch
            for case in range(first[branch], first[branch + 1]):
                if shared_use[branch] + strengths[case] * reach <= max(most, above):
                    break
                k, factor = outages[case], factors[case]
                p = abs(active[branch] + factor * active[k]) + end_mw[branch]
                q = abs(reactive[branch] + factor * reactive[k]) + end_mvar[branch]
                used = max(abs(dc[branch] + factor * dc[k]) * per_mw[branch], np.sqrt(p * p + q * q) * per_mva[branch])
                if used > most:
                    most, found = used, case
            use[step, branch], worst[step, branch] = most, found
    return use, worst, intact_use


@kernel
def _violations(
    cases: _Cases, flow_mw: Floats, ac: ACCorrection, rating_mva: Floats, shares: _Shares
) -> tuple[Ints, Ints]:
    use, worst, intact_use = _worst_cases(cases, flow_mw, ac, rating_mva, shares, 1.0)
    steps, limits = [], []
    for step in range(len(use)):
        for branch in range(len(rating_mva)):
            if use[step, branch] > 1:
                for case, used in ((worst[step, branch], use[step, branch]), (branch, intact_use[step, branch])):
                    if (used - 1) * rating_mva[branch] > TOLERANCE_MW:
                        against = flow_mw[step, branch] + cases.factor[case] * flow_mw[step, cases.outage[case]] < 0
                        steps.append(step)
                        limits.append(case + against * len(cases.branch))
                    if case == branch:
                        break
    return np.array(steps, np.int64), np.array(limits, np.int64)


@kernel
def _excess_mw(
    cases: _Cases, limits: Ints, flow_mw: Floats, ac: ACCorrection, rating_mva: Floats, shares: _Shares
) -> Floats:
    excess_mw = np.empty(len(limits))
    for position, limit in enumerate(limits):
        against, case = divmod(limit, len(cases.branch))
        sign, branch, factor, k = 1.0 - 2 * against, cases.branch[case], cases.factor[case], cases.outage[case]
        reactive_mvar = abs(ac.reactive_mvar[0, branch] + factor * ac.reactive_mvar[0, k]) + ac.end_mvar[0, branch]
        left = (shares.ac * rating_mva[branch] * ac.voltage_pu[0, branch]) ** 2 - reactive_mvar**2
        added_mw = ac.end_mw[0, branch] + sign * (ac.active_mw[0, branch] + factor * ac.active_mw[0, k])
        by_ac_mw = max(np.sqrt(max(left, 0.0)) - added_mw, _LEAST_ACTIVE * rating_mva[branch])
        by_dc_mw = (shares.intact if factor == 0 else shares.after_outage) * rating_mva[branch]
        excess_mw[position] = sign * (flow_mw[branch] + factor * flow_mw[k]) - min(by_dc_mw, by_ac_mw)
    return excess_mw


class BranchLimits:
    """Finds the limits that flows violate. Limits are numbered by case, first in its direction and then against it."""

    def __init__(self, grid: PowerGrid, margin: float, secure_from_kv: float | None) -> None:
        self._cases, self._rating_mva = _cases(grid, secure_from_kv), grid.branches.limit_mva
        self._shares = _Shares(1.0 - margin, 1.0 - margin / 2, max(_AC_LOADING, 1.0 - margin))
        self.count = 2 * len(self._cases.branch)

    def terms(self, limits: Ints) -> tuple[Floats, Ints, Floats, Ints]:
        """Sign, branch, factor and outage. A limit bounds `sign · (flow[branch] + factor · flow[outage])`."""
        against, case = np.divmod(limits, self.count // 2)
        return 1.0 - 2 * against, self._cases.branch[case], self._cases.factor[case], self._cases.outage[case]

    def violated(self, flow_mw: Floats, ac: ACCorrection) -> tuple[Ints, Ints]:
        """For DC flows [step, branch], the steps and limits of each branch's worst violation, and of its intact one."""
        return _violations(self._cases, np.ascontiguousarray(flow_mw), ac, self._rating_mva, self._shares)

    def is_n1(self, limits: Ints) -> Bools:
        return limits % max(self.count // 2, 1) >= len(self._rating_mva)

    def excess_mw(self, limits: Ints, flow_mw: Floats, ac: ACCorrection) -> Floats:
        """[limit] By how much the DC flows [branch] of one step exceed it, given their correction [1, branch]."""
        return _excess_mw(self._cases, limits, np.ascontiguousarray(flow_mw), ac, self._rating_mva, self._shares)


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
        flow_mw, shares = np.ascontiguousarray(dc_flow_mw), _Shares(np.inf, np.inf, 1.0)
        use, case, _ = _worst_cases(self._cases, flow_mw, ac, self._grid.branches.full_load_mva, shares, 0.0)
        case = case[:, self.branches]
        return 100 * use[:, self.branches], np.where(case == self.branches, -1, self._cases.outage[case])
