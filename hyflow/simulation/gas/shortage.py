"""One pass through a window in which the gas grid cannot deliver what the cells have planned."""

from collections.abc import Sequence

import numpy as np

from hyflow.model.base import Floats
from hyflow.simulation.gas import order
from hyflow.simulation.gas.demand import GasDemand
from hyflow.simulation.gas.programme import Bounds, StepProgramme
from hyflow.simulation.gas.stores import GasStores

_ROUNDING_MW = 1e-6


class Shortage:
    """The programme with transit, stores and customers. `fixed_mw` is the use that has no columns of its own."""

    def __init__(self, demand: GasDemand, stores: Sequence[GasStores], fixed_mw: Floats) -> None:
        self._demand, self._stores = demand, stores
        cells, steps = demand.use_mw.shape
        self.programme = programme = StepProgramme(2 * cells + len(demand.transit_mw), steps)
        self.use_rows, store_rows, transit_rows = np.split(programme.point_rows, [cells, 2 * cells])
        programme.add_constant(self.use_rows, fixed_mw)
        self._transit = programme.columns(0.0, demand.transit_mw, -order.TRANSIT)
        programme.add(transit_rows, self._transit, 1.0)
        for of_group in stores:
            of_group.enter(programme, store_rows)
        self._cut = np.array(
            [
                programme.tranches(demand.other_mw, order.OTHER_CUSTOMERS),
                programme.tranches(demand.protected_mw, order.PROTECTED_CUSTOMERS),
            ]
        )
        programme.add(self.use_rows, self._cut, -1.0)
        self._undeliverable = programme.columns(
            0.0, np.maximum(fixed_mw - demand.other_mw - demand.protected_mw, 0), order.UNDELIVERABLE
        )
        programme.add(self.use_rows, self._undeliverable, -1.0)
        self.transit_mw, self.cut_mw = demand.transit_mw.copy(), np.zeros((2, cells, steps))
        """`cut_mw` is [other or protected, cell, step]."""
        self.is_limited, self.has_failed = np.zeros((2, steps), bool)

    def solve(self, step: int, bounds: Sequence[Bounds] = ()) -> Floats | None:
        """The next step's values. None if the grid can deliver as planned, or if nothing was found that it can."""
        demand, stored_mw = self._demand, np.zeros(len(self.use_rows))
        for stores in self._stores:
            stored_mw += stores.operation.group.to_cell @ stores.look_at(step)
        point = np.concatenate([demand.use_mw[:, step], stored_mw, demand.transit_mw[:, step]])
        if not demand.limits[step].broken(point[None])[0]:
            return None
        values = self.programme.solve(step, demand.limits[step], [*bounds, *(s.bounds() for s in self._stores)])
        self.is_limited[step], self.has_failed[step] = (
            True,
            values is None or values[self._undeliverable].sum() > _ROUNDING_MW,
        )
        if values is not None:
            self.transit_mw[:, step], self.cut_mw[..., step] = values[self._transit], values[self._cut].sum(axis=1)
        return values

    def carry_out(self, values: Floats | None, spare_mw: float = 0.0) -> None:
        """Move the stores on. `spare_mw` of what they give beyond their plan is only held ready, and stays in them."""
        found_mw = [stores.planned_mw if values is None else stores.net_charge_mw(values) for stores in self._stores]
        extra_mw = [
            np.maximum(stores.planned_mw - found, 0) * stores.is_ample
            for stores, found in zip(self._stores, found_mw, strict=True)
        ]
        share = min(1.0, spare_mw / max(sum(extra.sum() for extra in extra_mw), 1e-12))
        for stores, found, extra in zip(self._stores, found_mw, extra_mw, strict=True):
            stores.carry_out(found + share * extra)
