"""What a MWh more, or less, is worth to a battery that can change only its later steps.

A plan's marginal value also counts on changing the steps before, and in a full or empty store it is any number in a
range. An offer at that value lets redispatch take energy for less than its replacement costs.
"""

import numpy as np

from hyflow.hub.arrays import Dispatch, HubParameters
from hyflow.model.base import Floats

_ROUNDING = 1e-6


def remaining_values(n: HubParameters, plan: Dispatch) -> tuple[Floats, Floats]:
    """[hub, step] The gain from a MWh more at the step's end, and the loss from a MWh less, in EUR/MWh.

    The hubs have one store, which trades electricity. `n` and `plan` cover the same steps, and beyond those the
    plan's last marginal value holds.
    """
    power_mw, level_mwh, value = plan.storage_mw[:, 0], plan.level_mwh[:, 0], plan.level_value[:, 0]
    price = n.over_steps(n.price)[:, n.structure.electricity]
    bought, sold = price / n.charge_efficiency[:, 0], (price - n.wear_cost[:, 0]) * n.discharge_efficiency[:, 0]
    can_rise, can_fall = power_mw < n.max_charge[:, 0] - _ROUNDING, power_mw > _ROUNDING - n.max_discharge[:, 0]
    refill = np.where(can_rise, np.where(power_mw < -_ROUNDING, sold, bought), np.inf)
    use = np.where(can_fall, np.where(power_mw > _ROUNDING, bought, sold), -np.inf)
    is_full, is_empty = level_mwh > n.capacity[:, 0] - _ROUNDING, level_mwh < n.min_level[:, 0] + _ROUNDING
    gain, loss = value.copy(), value.copy()
    for step in range(value.shape[1] - 1, 0, -1):
        gain[:, step - 1] = np.maximum(use[:, step], np.where(is_full[:, step], -np.inf, gain[:, step]))
        loss[:, step - 1] = np.minimum(refill[:, step], np.where(is_empty[:, step], np.inf, loss[:, step]))
    return np.where(np.isfinite(gain), np.minimum(gain, value), value), np.where(
        np.isfinite(loss), np.maximum(loss, value), value
    )
