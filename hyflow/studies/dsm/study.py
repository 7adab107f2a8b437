"""One site, run in several ways over the same period."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd

from hyflow.hub.appliances.windows import windows
from hyflow.model.base import Note
from hyflow.settings.site import Site
from hyflow.studies.dsm import billing
from hyflow.studies.dsm.operation import APPLIANCE_PREFIX, at_once, operate, rounds_plans, without_plan
from hyflow.studies.dsm.outlook import SiteOutlook, forecast, foresight
from hyflow.studies.dsm.records import SiteRecords
from hyflow.units import HOURS_PER_YEAR

_NOTHING_EUR = 1e-6


@dataclass(frozen=True, eq=False)
class SiteStudy:
    """The strategies are `unmanaged`, `battery_rule`, `rolling`, `perfect` and `rolling_without_battery`."""

    operation: dict[str, pd.DataFrame]
    """For each strategy, a row a step."""
    results: pd.DataFrame
    """Costs, energies and peaks, a row a strategy."""
    price: pd.Series
    """The price of a purchase below all blocks, in EUR/MWh."""
    battery_saving_eur_per_year: float | None
    battery_npv_eur: float | None
    notes: tuple[Note, ...]

    @property
    def monthly_peaks_kw(self) -> pd.DataFrame:
        """The largest import of each calendar month, a column a strategy."""
        imports = pd.DataFrame({name: steps["exchange_mw"].clip(lower=0) for name, steps in self.operation.items()})
        return 1000 * imports.groupby(imports.index.strftime("%Y-%m").rename("month")).max()

    def share_of_saving(self, against: str = "unmanaged") -> float | None:
        """What rolling operation saves, as a share of what perfect foresight saves; None if that saves nothing."""
        if against not in self.results.index:
            return None
        saving = self.results["cost_eur"][against] - self.results["cost_eur"]
        return float(saving["rolling"] / saving["perfect"]) if saving["perfect"] > _NOTHING_EUR else None


def _figures(site: Site, records: SiteRecords, steps: pd.DataFrame) -> dict[str, float]:
    hours, exchange = records.step_hours, steps["exchange_mw"].to_numpy()
    bill = billing.bill_eur(site.tariff, pd.DatetimeIndex(steps.index), hours, records.spot[records.first :], exchange)
    wear = -steps["battery_mw"].clip(upper=0).sum() * hours * (site.battery.wear_cost if site.battery else 0.0)
    used = (steps["load_mw"].sum() + steps.filter(like=APPLIANCE_PREFIX).to_numpy().sum()) * hours
    bought, sold = exchange.clip(0).sum() * hours, (-exchange).clip(0).sum() * hours
    generated, curtailed = steps["generation_mw"].sum() * hours, steps["curtailed_mw"].sum() * hours
    limit_mw = np.inf if site.tariff.max_import is None else site.tariff.max_import
    return {
        "cost_eur": sum(bill.values()) + wear,
        **{f"{item}_eur": eur for item, eur in bill.items()},
        "wear_eur": abs(wear),
        "use_kwh": used * 1000,
        "import_kwh": bought * 1000,
        "export_kwh": sold * 1000,
        "curtailed_kwh": curtailed * 1000,
        "above_limit_kwh": round((exchange - limit_mw).clip(0).sum() * hours * 1000, 3),
        "peak_kw": exchange.max() * 1000,
        "self_consumption_percent": 100 * max(1 - (sold + curtailed) / generated, 0) if generated > 0 else np.nan,
        "self_sufficiency_percent": 100 * max(1 - bought / used, 0) if used > 0 else np.nan,
    }


def perfect_outlook(site: Site, records: SiteRecords) -> SiteOutlook:
    """A peak charge ties a whole month together; otherwise two days beyond what is carried out are enough.

    Rounded plans are both quicker and cheaper a week at a time.
    """
    days, period = 7 if rounds_plans(site) else 31 if site.tariff.peak_charge else 2, records.period
    every = min(period.at_least(24 * days), period.steps)
    return foresight(records, min(2 * every, period.steps), every)


def study_site(
    site: Site, records: SiteRecords, progress: Callable[[str, int, int], None] = lambda stage, done, steps: None
) -> SiteStudy:
    outlook, notes = forecast(site, records)
    early, bare = at_once(site, records), site.model_copy(update={"battery": None})
    operation = {"unmanaged": without_plan(bare, records, early)}
    managed = {"rolling": (site, outlook), "perfect": (site, perfect_outlook(site, records))}
    if site.battery:
        operation["battery_rule"] = without_plan(site, records, early)
        managed = {"rolling_without_battery": (bare, outlook)} | managed
    made, plans = count(1), sum(len(believed.spot) for _, believed in managed.values())
    for name, (equipped, believed) in managed.items():
        operation[name] = operate(equipped, records, believed, lambda: progress("Plans", next(made), plans))
    results = pd.DataFrame({name: _figures(site, records, steps) for name, steps in operation.items()}).T
    for name, kwh in results["above_limit_kwh"][lambda kwh: kwh > 0].items():
        notes.append(Note("connection", f"{name} draws {kwh:.1f} kWh above tariff.max_import."))
    if idle := [name for name, times in windows(site.appliances, records.period).items() if not len(times.opens)]:
        notes.append(Note("appliances", f"The period holds no whole window of {', '.join(idle)}, which never ran."))
    if rounds_plans(site):
        text = "With a peak charge, on/off decisions are rounded, so even `perfect` may cost more than the optimum."
        notes.append(Note("appliances", text))
    saving = value = None
    if site.battery:
        bills = results["cost_eur"] - results["wear_eur"]  # the investment pays for the wear
        years = records.period.steps * records.step_hours / HOURS_PER_YEAR
        saving = float(bills["rolling_without_battery"] - bills["rolling"]) / years
        value = site.battery.net_present_value_eur(saving)
        if years < 0.98:
            notes.append(Note("battery", f"The battery's yearly saving is scaled up from {years:.1%} of a year."))
    index = records.index[records.first :]
    markup = billing.markup(site.tariff, index, records.step_hours)
    price = billing.prices(site.tariff, records.spot[records.first :], markup)[0]
    return SiteStudy(
        operation, results.rename_axis("strategy"), pd.Series(price, index), saving, value, (*records.notes, *notes)
    )
