"""Quantiles of a forecast, from the errors that it made lately at the same time of day and the same lead."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hyflow.forecast.past import DAY, SUNDAY, Model, Past, leads
from hyflow.forecast.solar import Solar
from hyflow.forecast.within_hour import Steps
from hyflow.model.base import Bools, Floats, Ints

SHARES = (0.1, 0.5, 0.9)
ERROR_DAYS = 56
_PV_ERROR_DAYS = 28


def quantile(values: Floats, share: float) -> Floats:
    """The value of rank share·(n + 1) among the n known ones on the last axis, which must be sorted.

    One more value of their kind falls below it with the probability `share`.
    """
    count = (~np.isnan(values)).sum(axis=-1, keepdims=True)
    position = np.clip(share * (count + 1) - 1, 0, np.maximum(count - 1, 0))
    below, above = (np.take_along_axis(values, rank(position).astype(int), axis=-1) for rank in (np.floor, np.ceil))
    return (below + position % 1 * (above - below))[..., 0]


def _before(daily: Floats | Bools, days: int) -> Floats:
    """[day, step, earlier day]; NaN before the first day."""
    return sliding_window_view(np.vstack([np.full((days, daily.shape[1]), np.nan), daily[:-1]]), days, axis=0)


def quantiles(model: Model, past: Past, steps: Steps, origins: Ints, forecast: Floats, first: int) -> Floats:
    """[share, origin, step] for the rows from `first` on of `forecast` [origin, step], which looks a day ahead.

    Origins follow each other by an hour or a day, and those before `first` only lend their errors.
    Errors of PV are taken as shares of the clear sky, and those of
    other series come from days of the same kind: working days, or others.
    """
    targets = origins[:, None] * steps.per_hour + np.arange(forecast.shape[1])
    actual = np.append(steps.values, np.nan).take(targets, mode="clip")
    if isinstance(model, Solar):
        scale, kind = steps.spread(past, origins, model.clear_sky(past, origins, DAY)), np.zeros(forecast.shape, bool)
    else:
        scale = np.ones_like(forecast)
        kind = (past.weekday[leads(origins, DAY)[1]] >= SUNDAY - 1).repeat(steps.per_hour, axis=1)
    came, errors = (values / np.where(scale > 1e-12, scale, np.nan) for values in (actual, actual - forecast))
    result, days = np.empty((len(SHARES), *forecast.shape)), _PV_ERROR_DAYS if isinstance(model, Solar) else ERROR_DAYS
    for hour in np.unique(origins % DAY):
        rows = np.flatnonzero(origins % DAY == hour)
        alike = np.where(_before(kind[rows], days) == kind[rows, :, None], _before(errors[rows], days), np.nan)
        alike.sort(axis=-1)
        result[:, rows] = forecast[rows] + scale[rows] * np.nan_to_num([quantile(alike, share) for share in SHARES])
        if isinstance(model, Solar):  # no more than the clearest of those days gave
            most = np.fmax.reduce(_before(came[rows], days), axis=-1, initial=1.0)
            result[:, rows] = np.minimum(result[:, rows], most * scale[rows])
    never_negative = np.minimum.accumulate(past.values)[origins[first:] - 1] >= 0
    floor = np.where((never_negative & (not steps.is_price)) | isinstance(model, Solar), 0.0, -np.inf)
    return np.maximum(result[:, first:], floor[:, None])
