"""A short use of every command, to try an installation: `python tests/every_command.py NEW_FOLDER [COMMAND ...]`.

The commands on the open data run if HYFLOW_DATA names its folder. Nothing is downloaded. Too slow for the test suite.
"""

import os
import shlex
import sys
import traceback
from pathlib import Path

from hyflow.cli.main import main

MADE_UP = """
--version
run demo --end 2019-01-22 --workers 2 --out @demo
init @region
check @region
build @region --out @build
inspect @build/hyflow.gpkg --set layer=cells
run @region --end 2019-06-18 --set step=1h --workers 1 --out @run
report @run --format csv --format geojson
inspect @run/geojson/cells.geojson
compare @run @run --out @change
capacity @run --out @capacity
siting @run --technology battery --capacity-mw 2 --storage-mwh 4 --workers 1 --out @siting
whatif @run --set "equipment.Přeštice.battery={capacity_mw: 2, storage_mwh: 4}" --out @whatif
opf @run --at "2019-06-17 18:00" --out @opf
export @run --to matpower --out @step.m
export @run --to pandapower --out @step.json
export @demo --to pandapipes --out @gas.json
export @demo --to pandapipes --grid heat --out @heat.json
init @own-net --net @step.json
check @own-net
cell demo talgrund --start "2019-01-21 06:00" --duration 6h --out @cell
hub @cell/case.yaml --out @hub
sweep @sweep.yaml --workers 1 --out @sweep
data list
"""
ON_OPEN_DATA = """
data fetch prices
data pack @data.zip prices
inspect data:prices/smard-2019.csv --to @prices.csv
inspect data:weather/austria-2019.xlsx
inspect data:measured/generation-2019.parquet
inspect data:gas-grid/high.shp
forecast data:sites/shop.csv --out @forecast
dsm simulate house --start 2019-05-01 --end 2019-05-03 --out @house
dsm xml @house/rolling.csv --column exchange_mw --to @exchange.xml
dsm feedback house --start 2019-01-14 --sites 3 --rounds 2 --out @feedback
dsm compare --prices data:prices/de-at-2011-2018.csv --column SpotPriceEUR --history 2016 --year 2017 --out @policies
hydro plan kaunertal --days 10 --paths 5 --out @plan
hydro backtest kaunertal --year 2017 --out @backtest
run austria-2019 --start 2019-01-21 --end 2019-01-22 --set step=1h --workers 1 --out @austria
validate @austria
"""
SWEEP = "scenario: region\nset: {end: 2019-06-18, step: 1h}\nvary: {prices.co2_eur_per_t: [25, 100]}\n"


def succeeds(line, folder):
    """Run one line, in which @ stands for the folder."""
    print(f"$ hyflow {ascii(line)[1:-1]}", flush=True)
    try:
        main([str(folder / word[1:]) if word.startswith("@") else word for word in shlex.split(line)])
    except SystemExit as stop:
        return not stop.code
    except Exception:
        traceback.print_exc()
    return False


def failed_lines(folder, commands):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "sweep.yaml").write_text(SWEEP, encoding="utf-8")
    has_data = Path(os.environ.get("HYFLOW_DATA") or folder / "no-data").is_dir()
    if not has_data:
        os.environ["HYFLOW_DATA"] = str(folder / "no-data")
        print("Leaving out the commands on the open data: HYFLOW_DATA names no folder.")
    for line in filter(None, (MADE_UP + ON_OPEN_DATA * has_data).splitlines()):
        if commands and line.split()[0] not in commands:
            continue
        if not succeeds(line, folder):
            yield line
        elif line == "init @region":
            for table in (folder / "region").glob("*.csv"):  # a name that cp1252 cannot spell
                table.write_bytes(table.read_bytes().replace(b"Westdorf", "Přeštice".encode()))


if __name__ == "__main__":
    failed = list(failed_lines(Path(sys.argv[1]), sys.argv[2:]))
    sys.exit("\n".join(f"Failed: hyflow {line}" for line in failed) or None)
