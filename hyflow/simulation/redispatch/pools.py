"""Pools of stores that are alike and load the congested branches alike, such as the home batteries of one area."""

from collections import Counter

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from hyflow.model.base import Floats, Ints
from hyflow.simulation.group_dispatch import GroupDispatch
from hyflow.simulation.redispatch.congestion_forecast import CongestionForecast

_POOLS_OF_A_KIND = 8
_LEAST_OF_A_KIND = 30
"""Fewer stores of one kind stay apart."""
_MOST_LIMITS = 16


def congestion_signatures(forecast: CongestionForecast) -> Floats:
    """[resource, limit] Its effect on the limits that bind most often, each weighted by how often."""
    counts = Counter(
        (period.remedies, limit) for period in forecast.periods if period.trial for limit in period.trial.binding
    )
    columns = [
        np.sqrt(count) * remedies.sensitivities(np.array([limit]))[0][0, remedies.places]
        for (remedies, limit), count in counts.most_common(_MOST_LIMITS)
    ]
    return np.column_stack([np.zeros(len(forecast.periods[0].remedies.places)), *columns])


def pools_of(operation: GroupDispatch, signatures: Floats) -> Ints:
    """[sub-hub] Its pool, given its row of `congestion_signatures`. A store with inflow is a pool of its own.

    Stores are of one kind if their hours of charging agree within a factor of two, and their efficiencies to 5 %.
    """
    n, pools = operation.planned_on, np.arange(len(operation.group))
    if len(n) < _LEAST_OF_A_KIND or not n.structure.storages:
        return pools
    hours = np.maximum(n.capacity.max(axis=-1), 1e-9) / np.maximum(n.max_charge.max(axis=-1), 1e-9)
    with_inflow = n.inflow.any(axis=(1, 2))
    traits = np.column_stack([np.log2(hours), 20 * n.charge_efficiency[..., 0], np.where(with_inflow, pools, -1)])
    kinds = np.unique(traits.round(), axis=0, return_inverse=True)[1].ravel()
    for kind in np.flatnonzero(np.bincount(kinds) >= _LEAST_OF_A_KIND):
        members = np.flatnonzero(kinds == kind)
        areas = fcluster(linkage(signatures[members], "ward"), _POOLS_OF_A_KIND, "maxclust")
        pools[members] = members[np.unique(areas, return_index=True)[1]][areas - 1]
    return pools
