"""The thesis's study of two cells, Aspern and a district of Vienna, with the equipment of 2019 and of 2030.

Usage: python pipelines/cell_study.py [FOLDER]
"""

import argparse
from pathlib import Path

import pandas as pd

import hyflow

FIGURES = ["cost_eur", "band_min_mw", "band_max_mw", "carriers.electricity.export_mwh", "carriers.heat.export_mwh"]


def compare_years(cell: str, out: Path, plots: bool = True) -> pd.DataFrame:
    """Both years of one cell side by side."""
    hyflow.optimise_hub(f"{cell}-2019", out / cell, versus=f"{cell}-2030", plots=plots)
    return pd.read_csv(out / cell / "comparison.csv", index_col="figure").loc[FIGURES]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("runs/cell-study"))
    folder = parser.parse_args().folder
    for name in ("aspern", "vienna"):
        print(compare_years(name, folder).round(1), f"Plots: {folder / name}\n", sep="\n")
