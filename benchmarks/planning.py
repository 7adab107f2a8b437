"""Times `whatif` and `siting` against a run, and holds their estimates to full runs.

    python benchmarks/planning.py [SCENARIO] [--start DATE --end DATE] [--cell NAME] [--checked 5]

Each command runs as a user would give it, in a new process with one worker.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import hyflow


def cpu_seconds(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, "-m", "hyflow", *map(str, arguments), "--workers", "1"], check=True, capture_output=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="austria-2019")
    parser.add_argument("--start")
    parser.add_argument("--end")
    parser.add_argument("--cell", help="Where whatif puts the device; by default the cell with the median earnings.")
    parser.add_argument("--checked", type=int, default=5, help="How many of siting's best cells are run in full.")
    parser.add_argument("--capacity-mw", type=float, default=10)
    parser.add_argument("--storage-mwh", type=float, default=20)
    parser.add_argument("--out", type=Path, help="Keeps the results.")
    options = parser.parse_args()
    device = f"{{technology: battery, capacity_mw: {options.capacity_mw}, storage_mwh: {options.storage_mwh}}}"
    period = [part for key in ("start", "end") if getattr(options, key) for part in (f"--{key}", getattr(options, key))]
    with tempfile.TemporaryDirectory() as temporary:
        folder = options.out or Path(temporary)
        run = folder / "run"
        of_run = cpu_seconds("run", options.scenario, *period, "--out", run, "--overwrite")
        sizes = ("--capacity-mw", options.capacity_mw, "--storage-mwh", options.storage_mwh)
        of_siting = cpu_seconds("siting", run, "--technology", "battery", *sizes, "--out", folder / "siting")
        print(f"run: {of_run:.0f} s of CPU. siting: {of_siting / of_run:.2f} of that.", flush=True)
        earnings_eur = pd.read_csv(folder / "siting" / "siting.csv", index_col="cell")["earnings_eur"].sort_values()

        def in_full(cell):
            change = f'equipment."{cell}".New={device}'
            return hyflow.whatif(run, change, folder / "full", method="full", workers=1).summary

        cell = options.cell or earnings_eur.index[len(earnings_eur) // 2]
        asked = ("whatif", run, "--set", f'equipment."{cell}".New={device}', "--out", folder / "whatif")
        by_default = cpu_seconds(*asked)
        method = json.loads((folder / "whatif" / "summary.json").read_text(encoding="utf-8"))["method"]
        print(f"whatif in {cell}, by default {method}: {by_default / of_run:.2f} of the run.", flush=True)
        of_whatif = cpu_seconds(*asked, "--method", "estimate")
        quick = json.loads((folder / "whatif" / "summary.json").read_text(encoding="utf-8"))
        print(f"whatif --method estimate: {of_whatif / of_run:.2f} of the run.", flush=True)
        full = in_full(cell)
        for key in ("gain_eur", "cost_change_eur"):
            print(
                f"  {key}: {quick[key]:,.0f}; in full {full[key]:,.0f} ({quick[key] / full[key] - 1:+.2%})", flush=True
            )
        for cell, estimate_eur in earnings_eur.nlargest(options.checked).items():
            full_eur = in_full(cell)["gain_eur"]
            print(
                f"siting, {cell}: {estimate_eur:,.0f}; in full {full_eur:,.0f} ({estimate_eur / full_eur - 1:+.2%})",
                flush=True,
            )


if __name__ == "__main__":
    main()
