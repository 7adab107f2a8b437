"""How Austria changes from 2019 to 2030, and how much of that is owed to market-oriented operation.

Three years are run: 2019, 2030, and 2030 with small stores that ignore the price. Finished runs are not repeated.
"""

import argparse
from pathlib import Path

import pandas as pd

import hyflow


def compare_years(out: Path, start: str | None = None, end: str | None = None) -> pd.DataFrame:
    """The table of `out/change/compare.csv`; the report and the figures by cell lie beside it."""
    by_rule = hyflow.load_scenario("austria-2030", {"planning.strategy": "own_load"})
    scenarios = {"austria-2019": "austria-2019", "austria-2030": "austria-2030", "austria-2030-by-rule": by_rule}
    runs = []
    for name, scenario in scenarios.items():
        print(f"Running {name}", flush=True)
        runs.append(hyflow.run(scenario, out / name, start=start, end=end))
    return hyflow.compare(runs[0], runs[1], out / "change", without_market=runs[2])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("runs"))
    parser.add_argument("--start", help="a date of 2019; by default the whole year is run")
    parser.add_argument("--end")
    given = parser.parse_args()
    print(compare_years(given.folder, given.start, given.end).round(1).to_string())
    print(f"Report: {given.folder / 'change' / 'report.html'}")
