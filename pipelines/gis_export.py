"""A run's layers for any GIS: the GeoPackage and its QGIS project, GeoJSON, CSV, and the congested lines alone."""

import argparse
from pathlib import Path

import hyflow


def export_layers(folder: Path, start: str | None = None, end: str | None = None) -> Path:
    """`start` and `end` choose the period of the layers in time. Gives the file of the congested lines."""
    run = hyflow.open_run(folder)
    hyflow.write_report(run, start=start, end=end, formats=["geojson", "csv"])
    lines = run.layer("lines")
    if "congested_hours" not in lines:
        raise hyflow.InputError(f"{folder}: has no power flow. Run it without flows.power=false.")
    path = folder / "geojson" / "congested_lines.geojson"
    lines[lines["congested_hours"] > 0].to_crs("EPSG:4326").to_file(path)
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("--start")
    parser.add_argument("--end")
    given = parser.parse_args()
    try:
        print(f"Congested lines: {export_layers(given.run, given.start, given.end)}")
    except hyflow.HyflowError as error:
        parser.exit(error.exit_status, f"{error}\n")
