"""What share of the perfect saving the shipped sites keep, without a peak charge and with one.

python benchmarks/site_savings.py [CASE...] [--charges 0 4 12]

Each case is operated for its whole year. The settings under a peak charge were chosen on February, May, August and
November, so the share is also given for the other eight months alone.
"""

import argparse
import time
from dataclasses import replace

import pandas as pd

from hyflow.settings.site import Site
from hyflow.settings.site_files import load_site
from hyflow.studies.dsm import billing
from hyflow.studies.dsm.operation import at_once, operate, without_plan
from hyflow.studies.dsm.outlook import forecast
from hyflow.studies.dsm.records import SiteRecords, read_records
from hyflow.studies.dsm.study import perfect_outlook

CHOSEN_ON = (2, 5, 8, 11)
METERED = ["load.file=data:sites/pv-site.csv", "load.column=Overall", "load.unit=kW", "load.scale=1", "load.stamps=end"]
CASES = {
    **{name: (name, []) for name in ("house", "office", "shop")},
    **{f"{name}-battery": (name, ["appliances="]) for name in ("house", "office", "shop")},
    "metered-battery": ("office", ["appliances=", *METERED]),
}


def monthly_cost_eur(site: Site, records: SiteRecords, steps: pd.DataFrame) -> pd.Series:
    costs, hours = {}, records.step_hours
    for month, rows in steps.assign(spot=records.spot[records.first :]).groupby(steps.index.month):
        bill = billing.bill_eur(site.tariff, rows.index, hours, rows["spot"].to_numpy(), rows["exchange_mw"].to_numpy())
        costs[month] = sum(bill.values()) - rows["battery_mw"].clip(upper=0).sum() * hours * site.battery.wear_cost
    return pd.Series(costs)


def report(case: str, charge: float) -> None:
    name, overrides = CASES[case]
    site, start = load_site(name, [*overrides, f"tariff.peak_charge={charge} EUR/kW"]), time.process_time()
    records = read_records(site)
    outlook = forecast(site, records)[0]
    outlooks = {"perfect": perfect_outlook(site, records), "rolling": outlook}
    if charge:
        outlooks["without reserve"] = replace(outlook, scenarios=None)
    unmanaged = without_plan(site.model_copy(update={"battery": None}), records, at_once(site, records))
    costs = pd.DataFrame(
        {key: monthly_cost_eur(site, records, operate(site, records, o)) for key, o in outlooks.items()}
    )
    saving = costs.rsub(monthly_cost_eur(site, records, unmanaged), axis=0)
    print(f"{case}, {charge:g} EUR/kW: perfect saves {saving['perfect'].sum():.0f} EUR")
    for key in list(outlooks)[1:]:
        year, others = (rows[key].sum() / rows["perfect"].sum() for rows in (saving, saving.drop(list(CHOSEN_ON))))
        months = " ".join(f"{100 * share:.0f}" for share in saving[key] / saving["perfect"])
        print(f"  {key}: the year {year:.1%}, the other eight months {others:.1%}, by month {months}")
    print(f"  {time.process_time() - start:.0f} s of CPU time", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--charges", nargs="+", type=float, default=[4, 12], help="EUR/kW a month")
    arguments = parser.parse_args()
    for case in arguments.cases:
        for charge in arguments.charges:
            report(case, charge)
