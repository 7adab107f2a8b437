"""What the month's peak may become, and what plans and battery do about it."""

from dataclasses import replace

import numpy as np

from hyflow.hub.arrays import Dispatch, HubParameters
from hyflow.model.base import Floats
from hyflow.settings.tariff import Tariff
from hyflow.studies.dsm import billing
from hyflow.studies.dsm.control import Inverter
from hyflow.studies.dsm.peak.caps import ScenarioCaps, daily_caps_mw, drained_mwh
from hyflow.studies.dsm.peak.net_load import DAYS_BACK, NetLoadScenarios
from hyflow.studies.dsm.records import SiteRecords

_DRIFT = np.linspace(0.7, 1.4, 6)  # how the caps to come may compare with the last weeks', which had hindsight
_FREE_SHARE = 0.1  # the quantile of the later peak up to which a plan's import is free of the charge
_MARGIN_SHARE = 0.8  # the quantile of the net load that a plan keeps its reserve for
_STRESSED_WEIGHT = 0.5  # the part of the charge that a plan pays on that quantile's peak
_DEVIATION_PRICE = 15.0  # EUR/MWh by which the battery leaves its plan
_POWERS = 41


def later_peaks_mw(daily_mw: Floats, days: float) -> Floats:
    """Equally likely values, in rising order, of the largest cap in so many days like those of `daily_mw`."""
    if not len(daily_mw) or days <= 0:
        return np.zeros(1)
    largest = np.quantile(daily_mw, ((np.arange(8) + 0.5) / 8) ** (1 / days))
    return np.sort(np.outer(largest, _DRIFT).ravel())


def mean_of_larger(values: Floats, rising: Floats) -> Floats:
    """For each value, the mean of max(value, x) over all x in `rising`."""
    below = np.searchsorted(rising, values)
    return (values * below + np.append(np.cumsum(rising[::-1])[::-1], 0)[below]) / len(rising)


class PeakGuard:
    """For each plan, call `with_reserve` before it is made, `follow` after, and `battery_mw` in each of its steps."""

    def __init__(self, tariff: Tariff, inverter: Inverter, records: SiteRecords, scenarios: NetLoadScenarios) -> None:
        self._tariff, self._inverter, self._scenarios = tariff, inverter, scenarios
        self._first, self._day = records.first, scenarios.day
        self._months = billing.months(records.index[records.first :])
        self._net_mw = np.zeros(len(records.index))
        self._net_mw[: records.first] = (records.load_mw - records.generation_mw)[: records.first]
        self._daily_mw: Floats = np.zeros(0)
        self._daily_until = -1

    def with_reserve(self, start: int, parameters: HubParameters) -> HubParameters:
        """With what `Reserve` reads, and with the peak that each month will probably reach anyway."""
        now, day, extra = self._first + start, self._day, dict(parameters.extra)
        if start // day != self._daily_until:
            days_mw = self._net_mw[now - min(now // day, DAYS_BACK) * day : now].reshape(-1, day)
            self._daily_mw = daily_caps_mw(self._inverter.battery, self._inverter.step_hours, days_mw)
            self._daily_until = start // day
        month_ends = np.searchsorted(self._months, self._months[start] + np.arange(2), side="right")
        self._start, self._this_month = start, start + np.arange(parameters.steps) < month_ends[0]
        self._later_mw, next_mw = (
            later_peaks_mw(self._daily_mw, steps / day - 1) for steps in np.diff(month_ends, prepend=start)
        )
        free_mw = np.where(self._this_month, *(np.quantile(mw, _FREE_SHARE) for mw in (self._later_mw, next_mw)))
        extra["peak_least"] = np.maximum(extra["peak_least"], free_mw)
        likely_mw, self._net_load_mw = self._scenarios.at(now)
        extra["margin_mw"] = np.quantile(likely_mw, _MARGIN_SHARE, axis=0) - parameters.load[0]
        extra["stressed_peak_cost"] = extra["peak_cost"] * _STRESSED_WEIGHT
        extra["peak_cost"] = extra["peak_cost"] * (1 - _STRESSED_WEIGHT)
        return replace(parameters, extra=extra)

    def follow(self, parameters: HubParameters, plan: Dispatch, steps: int) -> None:
        """Take the plan's appliances as given, for the `steps` that are carried out and at least for a day."""
        battery, hours = self._inverter.battery, self._inverter.step_hours
        appliances_mw = plan.exchange_mw + plan.unserved_mw - plan.storage_mw - plan.flexible_mw - parameters.load
        scenarios_mw = ((self._net_load_mw + appliances_mw[0]) * self._this_month)[:, : max(self._day, steps)]
        self._caps = ScenarioCaps(battery, hours, scenarios_mw)
        surplus_mwh = (-scenarios_mw).clip(0, battery.power) * hours * battery.efficiency
        self._surplus_after_mwh = surplus_mwh.sum(axis=1, keepdims=True) - surplus_mwh.cumsum(axis=1)

    def battery_mw(self, step: int, net_mw: float, planned_mw: float, peak_mw: float, price_gap: float) -> float:
        """The power with the least expected cost, given the step's net load and the month's peak so far.

        That cost is the charge on the largest of the peak so far, this step's import, the cap that the level left can
        hold, and the peak of the later days. Leaving the plan has a price, and so has a battery too full for the
        coming sun: `price_gap`, by which a purchase costs more than a sale earns.
        """
        self._net_mw[self._first + step] = net_mw
        inverter, tariff, lead = self._inverter, self._tariff, step - self._start
        least, most = inverter.range_mw()
        if tariff.max_import is not None:
            most = min(most, max(tariff.max_import - net_mw, planned_mw, least))
        powers = np.append([planned_mw, peak_mw - net_mw, -net_mw], np.linspace(least, most, _POWERS)).clip(least, most)
        levels = inverter.level_mwh - drained_mwh(inverter.battery, inverter.step_hours, -powers)
        peaks = np.maximum(self._caps.caps_mw(lead + 1, levels), np.maximum(net_mw + powers, peak_mw)[:, None])
        sold = (levels[:, None] + self._surplus_after_mwh[:, lead] - inverter.battery.capacity).clip(0).mean(axis=1)
        cost_eur = (
            tariff.peak_charge * (1 + tariff.vat) * mean_of_larger(peaks, self._later_mw).mean(axis=1)
            + _DEVIATION_PRICE * inverter.step_hours * np.abs(powers - powers[0])
            + max(price_gap, 0) * (sold - sold[0]).clip(0)
        )
        return float(powers[cost_eur.argmin()])
