"""January 2019 without Baumgarten: what the loss of Austria's main gas entry does to gas, heat and the power grid.

It is run with today's heating and with that of 2030, each with and without the entry. All else stays as in 2019.
With --no-stores, the gas stores are out as well. Finished runs are not repeated.
"""

import argparse
from pathlib import Path

import pandas as pd

import hyflow

ENTRY = "Baumgarten"
CONGESTED_PERCENT = 80


def figures(run: hyflow.Run) -> dict[str, float]:
    energy, checks, totals = run.summary["energy_gwh"], run.summary["checks"], run.series("totals")
    entries_mw, loading = run.series("gas_entry_mw"), run.series("line_loading_percent")
    return {
        "Gas used (GWh)": energy["gas_use"],
        "From the stores (GWh)": -energy["gas_storage"],
        "From the other entries (GWh)": entries_mw.drop(columns=ENTRY).sum().sum() / 1e3,
        "Transit (GWh)": run.series("gas_transit_mw").sum().sum() / 1e3,
        "Hours with rations": checks["gas_rationed_steps"] * run.step_hours,
        "Gas unserved (GWh)": energy["unserved_gas"],
        "Of protected customers (GWh)": energy["unserved_protected_gas"],
        "Electricity from gas (GWh)": energy["generation"]["gas"],
        "Highest load (MW)": totals["load_mw"].max(),
        "Net import (GWh)": energy["net_import"],
        "Highest net import (MW)": totals["net_import_mw"].max(),
        "Redispatch (GWh)": energy["redispatch"],
        f"Branch-hours above {CONGESTED_PERCENT} %": (loading > CONGESTED_PERCENT).sum().sum() * run.step_hours,
        "Highest loading (%)": checks["max_loading_percent"],
        "Hours with an overload": checks["overloaded_steps"] * run.step_hours,
        "With one circuit out": checks["n1_overloaded_steps"] * run.step_hours,
        "Failed flows": sum(checks[f"{grid}_steps_failed"] for grid in ("power", "gas", "heat")),
    }


def with_and_without(out: Path, heating: str, start: str, end: str, no_stores: bool) -> dict[str, dict[str, float]]:
    """The figures of both runs with the heating of `today` or `2030`. Their comparison is written to `out`."""
    settings: dict[str, object] = {"start": start, "end": end}
    if heating == "2030":
        settings["growth.heating"] = hyflow.load_scenario("austria-2030").growth.heating.model_dump()
    print(f"Running with the heating of {heating}", flush=True)
    intact = hyflow.run("austria-2019", out / f"heating-{heating}", overrides=settings)
    outages: dict[str, dict] = {ENTRY: {}}
    if no_stores:
        plants = intact.layer("plants")
        outages |= {name: {} for name in plants["name"][plants["technology"] == "gas_storage"]}
    name = f"heating-{heating}-without-baumgarten" + "-and-stores" * no_stores
    without = hyflow.run("austria-2019", out / name, overrides={**settings, "outages": outages})
    hyflow.compare(intact, without, out / f"{name}-change")
    return {f"Heating of {heating}": figures(intact), f"Heating of {heating}, without": figures(without)}


def study(out: Path, start: str, end: str, no_stores: bool) -> pd.DataFrame:
    """A column for each run. The table is also written to `out`."""
    columns = {}
    for heating in ("today", "2030"):
        columns |= with_and_without(out, heating, start, end, no_stores)
    table = pd.DataFrame(columns)
    table.to_csv(out / ("without-baumgarten" + "-and-stores" * no_stores + ".csv"))
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("runs"))
    parser.add_argument("--start", default="2019-01-01")
    parser.add_argument("--end", default="2019-02-01")
    parser.add_argument("--no-stores", action="store_true", help="take the gas stores out too")
    given = parser.parse_args()
    print(study(given.folder, given.start, given.end, given.no_stores).round(0).to_string())
