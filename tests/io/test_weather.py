"""Made-up weather in the layouts of PVGIS, renewables.ninja, DWD, GeoSphere and EnergyPlus."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.series import scenario_series
from hyflow.io.file_options import FileColumn
from hyflow.io.shipped import CONFIG
from hyflow.io.time.columns import read_column
from hyflow.regions.folder import read_region

HOURS = pd.date_range("2023-03-25 22:00", periods=30, freq="h", tz="UTC")  # Vienna's clocks change in between
CELSIUS = pd.Series(np.arange(30) % 7 - 2.5, HOURS)
PLACE = "Latitude (decimal degrees):\t48.000\nLongitude (decimal degrees):\t16.000\n"
LEGEND = "\n\nP: made-up power (W)\nG(i): made-up light (plane of the array) (W/m2)\n\nMade up (c) 2001-2024\n"


def text(head, row, values=CELSIUS):
    return head + "".join("\n" + row(at, value) for at, value in values.items())


def epw(values, zone=1):
    head = f"LOCATION,Musterdorf,-,AUT,made up,0,48.0,16.0,{zone}.0,200\nDESIGN CONDITIONS,0\nCOMMENTS 1,none"
    head += "\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31"
    local = values.set_axis(values.index + pd.Timedelta(hours=zone))
    return text(head, lambda at, t: f"{at.year},{at.month},{at.day},{at.hour + 1},0,?9?9,{t}" + ",1" * 28, local)


def records(row):
    return [row(at, value) for at, value in CELSIUS.items()]


FILES = {
    "PVGIS": (
        text(
            f"{PLACE}Radiation database:\tPVGIS-SARAH3\nNominal power (c-Si) (kWp):\t1.0\ntime,P,G(i),H_sun,T2m",
            lambda at, t: f"{at:%Y%m%d:%H}10,500.0,1.0,2.0,{t}",
        )
        + LEGEND,
        "T2m",
    ),
    "PVGIS as JSON": (
        json.dumps(
            {
                "inputs": {"location": {"latitude": 48}},
                "outputs": {"hourly": records(lambda at, t: {"time": f"{at:%Y%m%d:%H}11", "P": 500.0, "T2m": t})},
                "meta": {
                    "outputs": {"hourly": {"variables": {"P": {"units": "W"}, "T2m": {"units": "degree Celsius"}}}}
                },
            }
        ),
        "T2m",
    ),
    "PVGIS typical year as JSON": (
        json.dumps(
            {
                "outputs": {
                    "months_selected": [{"month": 3, "year": 2023}],
                    "tmy_hourly": records(lambda at, t: {"time(UTC)": f"{at:%Y%m%d:%H%M}", "T2m": t, "RH": 70}),
                }
            }
        ),
        "T2m",
    ),
    "renewables.ninja": (
        text(
            "# Renewables.ninja Solar PV (Point API)\n# Units: time in UTC, electricity in kW, temperature in deg C\n"
            "time,electricity,temperature",
            lambda at, t: f"{at:%Y-%m-%d %H:%M},0.5,{t}",
        ),
        "temperature",
    ),
    "renewables.ninja as JSON": (
        json.dumps(
            {
                "data": dict(records(lambda at, t: (f"{at.value // 10**6}", {"electricity": 0.5, "temperature": t}))),
                "metadata": {"units": {"time": "UTC", "electricity": "kW", "temperature": "degC"}},
            }
        ),
        "temperature",
    ),
    "DWD": (text("STATIONS_ID;MESS_DATUM;QN_9;TT_TU;eor", lambda at, t: f"     99;{at:%Y%m%d%H};  3;{t:6};eor"), None),
    "DWD ten minutes": (
        text(
            "STATIONS_ID;MESS_DATUM;  QN;PP_10;TT_10;eor",
            lambda at, t: "\n".join(f"   99;{at:%Y%m%d%H}{ten}0;    3;   -999;{t:6};eor" for ten in range(6)),
        ),
        "TT_10",
    ),
    "GeoSphere": (text("time,station,tl,tl_flag", lambda at, t: f"{at:%Y-%m-%dT%H:%M}+00:00,105,{t},20"), None),
    "GeoSphere as JSON": (
        json.dumps(
            {
                "type": "FeatureCollection",
                "timestamps": [f"{at:%Y-%m-%dT%H:%M}+00:00" for at in HOURS],
                "features": [
                    {
                        "geometry": {"type": "Point", "coordinates": [48.2, 16.4]},
                        "properties": {"parameters": {"tl": {"name": "Luft", "unit": "°C", "data": list(CELSIUS)}}},
                    }
                ],
            }
        ),
        None,
    ),
    "EPW": (epw(CELSIUS), "dry bulb"),
    "EPW in the west": (epw(CELSIUS, -8), "dry bulb"),
}


def read(write, content, column, unit="°C", **period):
    return read_column(FileColumn(file=write(content), column=column), unit, step_hours=1, **period)


@pytest.mark.parametrize("source", FILES)
def test_zone_and_unit_are_known(write, source):
    column = read(write, *FILES[source])
    assert column.values.to_dict() == pytest.approx(CELSIUS.to_dict())
    assert not any("no unit" in note or "no time zone" in note for note in column.notes)


@pytest.mark.parametrize("source", ["PVGIS", "PVGIS as JSON", "renewables.ninja", "renewables.ninja as JSON"])
def test_the_output_of_pv(write, source):
    output = read(write, FILES[source][0], "P" if "PVGIS" in source else "electricity", "kW")
    assert list(output.values) == pytest.approx([0.5] * 30)


@pytest.mark.parametrize(("source", "mark"), [("DWD", "-999"), ("EPW", "99.9")])
def test_marks_for_no_value(write, source, mark):
    column = read(write, FILES[source][0].replace("-0.5", mark), FILES[source][1])
    assert list(column.values) == pytest.approx(list(CELSIUS))
    assert "gaps were filled" in column.notes[-1]


@pytest.mark.parametrize("source", ["PVGIS", "EPW"])
def test_a_typical_year_stands_for_any(write, source):
    hours = pd.date_range("2001", periods=8760, freq="h", tz="UTC")
    years = [2012, 2016, 2007, 2019, 2010, 2010, 2015, 2008, 2020, 2006, 2013, 2011]
    values = pd.Series(hours.month + hours.day / 100, [at.replace(year=years[at.month - 1]) for at in hours])
    pvgis = text(f"{PLACE}month,year\n1,2012\ntime(UTC),T2m", lambda at, t: f"{at:%Y%m%d:%H%M},{t}", values)
    content, name = (pvgis, "T2m") if source == "PVGIS" else (epw(values, 0), "dry bulb")
    found = read(write, content, name, start="2024-01-01", end="2025-01-01").values
    day = found.index.day - ((found.index.month == 2) & (found.index.day == 29))
    assert len(found) == 8784
    np.testing.assert_allclose(found, found.index.month + day / 100)


def test_a_typical_year_in_a_scenario_and_in_a_region(write, tmp_path):
    hours = pd.date_range("2001", periods=8760, freq="h", tz="UTC")
    path = write(epw(pd.Series(hours.month, hours), 0), "site.epw")
    shutil.copytree(CONFIG / "starter", folder := tmp_path / "valley")
    series = f"{{electricity_price: 40, pv: 0.1, temperature_c: {{file: '{path}', column: dry bulb}}}}"
    (folder / "region.yaml").write_text(f"timezone: Europe/Vienna\nyear: 2019\nseries: {series}")
    region = read_region(folder)
    settings = {"step": "1h", "series.temperature_c": {"file": str(path), "column": "dry bulb", "scale": 2}}
    doubled = scenario_series(region, load_scenario(folder, settings), [])["temperature_c"]
    assert list(region.series["temperature_c"]) == pytest.approx(list(region.series.index.month))
    assert doubled.to_dict() == pytest.approx((2 * region.series["temperature_c"]).to_dict())


@pytest.mark.parametrize(
    ("head", "row"),
    [("Produkt_Code,SDO_ID,Zeitstempel,Wert", "OBS,433,{0},5"), ("time,local_time,electricity", "{0},{1},5")],
)
def test_a_source_in_utc_that_only_its_headers_give_away(write, head, row):
    hours = pd.date_range("2023-01-10", periods=4, freq="h")
    path = write(head + "".join("\n" + row.format(*hours[at : at + 2]) for at in range(3)))
    assert read_column(FileColumn(file=path), None).values.index[0] == hours[0].tz_localize("UTC")
