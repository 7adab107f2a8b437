"""Many sites of one kind as a few stores of a cell.

An appliance's baseline is spread evenly over its window, and is taken to be in the cell's demand already. Its store
holds the energy that the fleet has drawn ahead of that. The store is back at its resting level whenever a window
closes, so no energy is left undone.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hyflow.hub.appliances.windows import AppliancePeriod, JobWindows, profile_mw, windows
from hyflow.io.shipped import find_config
from hyflow.model.base import ELECTRICITY, Floats, Note
from hyflow.model.hub import Storage
from hyflow.model.values import ProfileSum
from hyflow.settings.appliances import Appliance, Deferrable, Shiftable
from hyflow.settings.site import Battery
from hyflow.settings.site_files import load_site


class _Limits(NamedTuple):
    """The limits [step] of the store that stands for one appliance, named as in `Storage`."""

    capacity: Floats
    min_level: Floats
    max_charge: Floats
    max_discharge: Floats


@dataclass(frozen=True, eq=False)
class SiteFleet:
    name: str
    profiles: dict[str, Floats]
    """The limits of one site's stores, to be added to the system's profiles."""
    resting_mwh: dict[str, float]
    """For each appliance, its store's level at the baseline."""
    battery: Battery | None
    note: Note

    def storages(self, count: float) -> dict[str, Storage]:
        """The devices that stand for `count` sites."""
        stores = {
            f"{self.name}_fleet_{appliance}": Storage(
                ELECTRICITY,
                initial_level=resting * count,
                technology="fleet",
                **{limit: ProfileSum({_key(self.name, appliance, limit): count}) for limit in _Limits._fields},  # type: ignore[arg-type]
            )
            for appliance, resting in self.resting_mwh.items()
        }
        if self.battery is not None:
            stores[f"{self.name}_fleet:battery"] = self.battery.storage(count, "fleet")
        return stores


def _key(site: str, appliance: str, limit: str) -> str:
    return f"fleet:{site}:{appliance}:{limit}"


def _job(appliance: Appliance, period: AppliancePeriod) -> tuple[float, float]:
    """The energy of one window in MWh, and the mean power while it runs."""
    if isinstance(appliance, Deferrable):
        return appliance.energy / appliance.efficiency, appliance.max_power
    if isinstance(appliance, Shiftable):
        profile = profile_mw(appliance, period)
        return float(profile.sum()) * period.step_hours, float(profile.mean())
    return appliance.power * appliance.min_runtime, appliance.power


def _limits(energy_mwh: float, power_mw: float, job_windows: JobWindows, period: AppliancePeriod) -> _Limits:
    """The store's limits, which span all between doing the job at once and doing it at the last moment."""
    hours, resting = period.step_hours, np.full(period.steps, float(energy_mwh))
    limits = _Limits(
        capacity=resting,
        min_level=resting.copy(),
        max_charge=np.zeros(period.steps),
        max_discharge=np.zeros(period.steps),
    )
    for opens, closes in zip(job_windows.opens, job_windows.closes, strict=True):
        passed = np.arange(1, closes - opens + 1) * hours
        baseline_mw = min(energy_mwh / passed[-1], power_mw)
        spare_mw = power_mw - baseline_mw
        limits.capacity[opens:closes] += np.minimum(spare_mw * passed, baseline_mw * (passed[-1] - passed))
        limits.min_level[opens:closes] -= np.minimum(baseline_mw * passed, spare_mw * (passed[-1] - passed))
        limits.max_charge[opens:closes], limits.max_discharge[opens:closes] = spare_mw, baseline_mw
    return limits


def load_fleet(site: str | Path, index: pd.DatetimeIndex, timezone: str) -> SiteFleet:
    """A fleet of a shipped site, or of one in a YAML file, on a system's steps. It reads none of the site's series."""
    name, settings = find_config(site, "sites").stem, load_site(site)
    period = AppliancePeriod(len(index), (index[1] - index[0]) / pd.Timedelta(hours=1), index[0].tz_convert(timezone))
    profiles: dict[str, Floats] = {}
    resting = {}
    for appliance, job_windows in windows(settings.appliances, period).items():
        energy_mwh, power_mw = _job(settings.appliances[appliance], period)
        if energy_mwh > 0:
            resting[appliance] = energy_mwh
            limits = _limits(energy_mwh, power_mw, job_windows, period)
            profiles |= {_key(name, appliance, limit): values for limit, values in limits._asdict().items()}
    text = (
        f"The fleet of {name} sites moves energy within its appliances' windows. Their usual use is taken to be in "
        "the demand already. Order, shared resources, run and rest times, and decay are left out."
    )
    return SiteFleet(name, profiles, resting, settings.battery, Note("fleets", text))
