"""All small files here are made up, in the layouts that portals use."""

import json

import numpy as np
import pandas as pd
import pytest

from hyflow.errors import InputError
from hyflow.io.file_options import Reading
from tests.io.reading import read_series

NIGHT = "2023-10-28 23:00"  # UTC; the clocks go back two hours later
EPOCH_MS = 1_698_534_000_000
LAYOUTS = {
    "2A and 2B": (
        "\ufeff\ufeffZeit von [CET/CEST];Zeit bis [CET/CEST];Preis [EUR/MWh]\n"
        "29.10.2023 01:00:00;29.10.2023 2A:00:00;1,00\n29.10.2023 2A:00:00;29.10.2023 2B:00:00;2,00\n"
        "29.10.2023 2B:00:00;29.10.2023 03:00:00;3,00\n29.10.2023 03:00:00;29.10.2023 04:00:00;4,00\n"
    ),
    "intervals": (
        '"MTU (CET/CEST)","Area","Price (EUR/MWh)"\n"29/10/2023 01:00 - 29/10/2023 02:00 (CEST)","BZN|AT","1"\n'
        '"29/10/2023 02:00 (CEST) - 29/10/2023 02:00 (CET)","BZN|AT","2"\n'
        '"29/10/2023 02:00 (CET) - 29/10/2023 03:00","BZN|AT","3"\n"29/10/2023 03:00 - 29/10/2023 04:00","BZN|AT","4"\n'
    ),
    "english": (
        "Date;Time of day;Austria[€/MWh]\nOct 29, 2023;1:00 AM;1\nOct 29, 2023;2:00 AM;2\n"
        "Oct 29, 2023;2:00 AM;3\nOct 29, 2023;3:00 AM;4\n"
    ),
    "date, start and end": (
        "Datum;Anfang;Ende;Preis [€/MWh]\n29.10.2023;01:00;02:00;1\n29.10.2023;02:00;03:00;2\n"
        "29.10.2023;02:00;03:00;3\n29.10.2023;03:00;04:00;4\n"
    ),
    "unit row, and an error in an offset": (
        'Datum (MEZ),Auktion\n,"Preis (EUR/MWh, EUR/tCO2)"\n2023-10-29T00:00+01:00,1\n2023-10-29T01:00+00:00,2\n'
        "2023-10-29T02:00+01:00,3\n2023-10-29T03:00+01:00,4\n"
    ),
    "epoch": json.dumps(
        {
            "data": [
                {"start_timestamp": EPOCH_MS + hour * 3_600_000, "marketprice": hour + 1, "unit": "Eur/MWh"}
                for hour in range(4)
            ]
        }
    ),
    "ninja": (
        "# Renewables.ninja Solar PV (Point API) - 48.2, 16.4 - Version: 1.1\n"
        "# Units: time in UTC, local_time in Europe/Vienna, electricity in kW\n"
        '# {"params": {"lat": "48.2", "lon": "16.4", "capacity": 1, "tilt": 35}}\n'
        "time,local_time,electricity\n2023-10-28 23:00,2023-10-29 01:00,1\n2023-10-29 00:00,2023-10-29 02:00,2\n"
        "2023-10-29 01:00,2023-10-29 02:00,3\n2023-10-29 02:00,2023-10-29 03:00,4\n"
    ),
    "ends on the clock of their start": (
        "Zeit;kWh\n29.10.2023 02:00;1\n29.10.2023 03:00;2\n29.10.2023 03:00;3\n29.10.2023 04:00;4\n"
    ),
    "sorted by the clock, with a repeated row": (
        "time,MW\n2023-10-29 01:00,1\n2023-10-29 01:00,1\n2023-10-29 02:00,2\n2023-10-29 02:00,3\n2023-10-29 03:00,4\n"
    ),
    "parts": "Year,Month,Day,Hour,kW\n2023,10,29,1,1\n2023,10,29,2,2\n2023,10,29,2,3\n2023,10,29,3,4\n",
    "hours from and to": (
        "Date;Hours;kW\n29.10.2023;01 - 02;1\n29.10.2023;02 - 03;2\n29.10.2023;02 - 03;3\n29.10.2023;03 - 04;4\n"
    ),
    "a column of zones": (
        "Datum;von;Zeitzone von;kW\n28.10.2023;23:00;UTC;1\n29.10.2023;00:00;UTC;2\n29.10.2023;01:00;UTC;3\n"
        "29.10.2023;02:00;UTC;4\n"
    ),
    "a zone beside the lists": json.dumps(
        {
            "timezone": "GMT",
            "hourly": {
                "time": ["2023-10-28T23:00", "2023-10-29T00:00", "2023-10-29T01:00", "2023-10-29T02:00"],
                "load_mw": [1, 2, 3, 4],
            },
        }
    ),
    "a legend below": (
        "time (UTC),P [W]\n20231028:2300,1\n20231029:0000,2\n20231029:0100,3\n20231029:0200,4\n\n"
        "P: power, in W\nT: temperature\n\nMade up, by us\n"
    ),
    "compact": "date_utc load_mw\n2023102823 1\n2023102900 2\n2023102901 3\n2023102902 4\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_night_the_clocks_go_back(write, layout):
    series = read_series(write(LAYOUTS[layout]))
    assert list(series.frame.index) == list(pd.date_range(NIGHT, periods=4, freq="h", tz="UTC"))
    assert series.frame.to_numpy().tolist() == [[1], [2], [3], [4]]
    assert len(series.units) == 1


@pytest.mark.parametrize("first", ["2019-03-30", "2019-10-26"])
def test_hours_counted_to_23_and_25(write, first):
    local = pd.date_range(first, periods=4, freq="D", tz="Europe/Vienna")
    index = pd.date_range(local[0], local[-1], freq="h", inclusive="left")
    counted = pd.Series(1, index).groupby(index.date).cumsum()
    rows = "".join(f"{at:%d.%m.%Y};{hour};{value}\n" for value, (at, hour) in enumerate(counted.items()))
    series = read_series(write("Datum;Stunde;Preis\n" + rows))
    assert series.frame["Preis"].to_dict() == {at: value for value, at in enumerate(index.tz_convert("UTC"))}


@pytest.mark.parametrize("spelling", ["%Y-%m", "%m.%Y", "%m/%Y", "%b %Y"])
def test_months_without_a_day(write, spelling):
    months = pd.date_range("2019-01", periods=12, freq="MS", tz="Europe/Vienna")
    series = read_series(write("Monat;Preis\n" + "".join(f"{at:{spelling}};{at.month},5\n" for at in months)))
    assert series.frame["Preis"].to_dict() == {at: at.month + 0.5 for at in months}


@pytest.mark.parametrize(("zone", "noted"), [("MEZ", True), ("CET/CEST", False)])
def test_winter_time_over_a_summer_is_noted(write, zone, noted):
    series = read_series(write(f"Zeit ({zone});MW\n01.07.2019 00:00;1\n01.07.2019 01:00;2\n"))
    assert any("names winter time" in note for note in series.notes) == noted


def test_a_gauge_without_header_or_summer_time(write):
    head = "Messstelle: ;Irgendwo\nPegel:\n  gültig seit: ;Höhe:\n  01.01.1976 ;316,78\nEinheit: ;m³/s\nWerte:\n"
    rows = "".join(f"27.03.2011 0{hour}:00:00   ;     0,57{hour}\n" for hour in range(5))
    series = read_series(write(head + rows + "27.03.2011 05:00:00   ;\n", encoding="latin-1"))
    assert series.frame.index[0] == pd.Timestamp("2011-03-26 23:00Z")
    np.testing.assert_array_equal(series.frame.iloc[:, 0], [0.57, 0.571, 0.572, 0.573, 0.574, np.nan])
    assert list(series.units.values()) == ["m³/s"]
    code_page, clock = series.notes
    assert "Windows-1252" in code_page
    assert "no summer time" in clock


def test_stamps_that_fill_whole_days_as_ends_are_ends(write):
    stamps = pd.date_range("2023-06-01 00:15", periods=96, freq="15min")
    path = write("Messzeitpunkt;Verbrauch (kWh);\n" + "".join(f"{at:%d.%m.%Y %H:%M};0,05;\n" for at in stamps))
    series = read_series(path)
    assert series.frame.index[0] == pd.Timestamp("2023-05-31 22:00Z")
    assert any("end of each interval" in note for note in series.notes)
    assert read_series(path, Reading(stamps="start")).frame.index[0] == pd.Timestamp("2023-05-31 22:15Z")


def test_a_day_in_utc_on_another_clock_is_not_moved(write):
    stamps = pd.date_range("2023-01-01", periods=24, freq="h", tz="UTC")
    path = write("time,MW\n" + "".join(f"{at.isoformat()},1\n" for at in stamps.tz_convert("Europe/Vienna")))
    assert list(read_series(path).frame.index) == list(stamps)


def test_an_empty_row_for_the_skipped_hour(write):
    series = read_series(write("time,MW\n2023-03-26 01:00,1\n2023-03-26 02:00,\n2023-03-26 03:00,2\n"))
    assert list(series.frame["MW"]) == [1, 2]


def test_days_and_months_follow_the_calendar(write):
    days = read_series(write("date,kWh\n2023-03-25,1\n2023-03-26,1\n2023-03-28,1\n2023-03-29,1\n"))
    assert list(days.hours) == [24, 23, 24, 24, 24]
    assert days.frame["kWh"].isna().tolist() == [False, False, True, False, False]
    months = read_series(write("date,kWh\n2024-01-01,1\n2024-02-01,1\n2024-03-01,1\n"))
    assert list(months.hours) == [744, 696, 743]


def test_a_change_of_resolution_conserves_energy(write):
    stamps = [
        *pd.date_range("2025-09-30", periods=24, freq="h"),
        *pd.date_range("2025-10-01", periods=96, freq="15min"),
    ]
    series = read_series(write("time,use [kWh],price [EUR/MWh]\n" + "".join(f"{at},2,50\n" for at in stamps)))
    assert (len(series.frame), series.step_hours) == (192, 0.25)
    assert series.frame.sum().tolist() == [240, 192 * 50]


def test_marks_for_no_data_are_gaps(write):
    series = read_series(write("time,°C\n2024-01-01 00:00,-3\n2024-01-01 01:00,-999\n2024-01-01 02:00,-1\n"))
    assert series.frame["°C"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("rows", "message", "setting", "start"),
    [
        ("01/02/2024 00:00,1\n01/02/2024 01:00,2", "Set `day_first`", {"day_first": True}, "2024-01-31 23:00"),
        (
            "2023-10-29 01:00,1\n2023-10-29 02:00,2\n2023-10-29 03:00,3",
            "the hour is there once. Set `timezone`",
            {"timezone": "UTC"},
            "2023-10-29 01:00",
        ),
        (
            "2024-01-01,1,a\n2024-01-01,2,b\n2024-01-02,3,a\n2024-01-02,4,b",
            r"Set `where` .* \{station: a\}",
            {"where": {"Station": "B"}},
            "2023-12-31 23:00",
        ),
    ],
)
def test_what_is_ambiguous_names_its_setting(write, rows, message, setting, start):
    path = write(f"time,MW,station\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_series(path)
    assert read_series(path, Reading(**setting)).frame.index[0] == pd.Timestamp(start, tz="UTC")


@pytest.mark.parametrize("line", [2, 3, 6])
@pytest.mark.parametrize(
    ("stamp", "message"),
    [
        ("2024-01-01 0o:00", "is not a time"),
        ("", "is not a time"),
        ("2024-02-30 00:00", "not a date of the calendar"),
        ("2024-01-01 02:07", "out of step"),
        ("2024-01-01 02:00", "two values for"),
        ("2190-01-01 00:00", "steps, which is the limit"),
    ],
)
def test_a_damaged_stamp_is_never_passed_over(write, line, stamp, message):
    rows = [f"{at:%Y-%m-%d %H:%M},{n}" for n, at in enumerate(pd.date_range("2024-01-01", periods=12, freq="15min"))]
    rows[line - 2] = f"{stamp},99"
    with pytest.raises(InputError, match=message):
        read_series(write("time,MW\n" + "\n".join(rows)))


@pytest.mark.parametrize(
    ("name", "column", "steps", "count", "mean"),
    [
        ("apg-prices-2025.csv", 0, 35_040, 28_800, 95.6275),
        ("entsoe-prices-2024.csv", 0, 8784, 8784, 45.5703),
        ("entsoe-load-2022.csv", 1, 8760, 8760, 7021.1421),
        ("smard-english-2018.csv", 1, 8760, 8760, 44.0510),
        ("energy-charts-2023.csv", 0, 35_040, 35_040, 95.0374),
        ("awattar-2019-10-27.json", 0, 24, 24, 32.8588),
        ("ehyd-discharge.csv", 0, 41_617, 41_616, 0.4222),
        ("geosphere-daily-2025.csv", 1, 365, 365, 9.5866),
        ("meter-end-stamps.csv", 0, 100, 100, 0.0995),
        ("meter-from-to.csv", 0, 100, 100, 0.0995),
    ],
)
def test_real_exports(real_exports, name, column, steps, count, mean):
    values = read_series(real_exports / name).frame.iloc[:, column]
    assert (len(values), values.count(), values.mean()) == (steps, count, pytest.approx(mean, abs=1e-4))
    if name.startswith("meter"):
        assert values.index[0] == pd.Timestamp("2023-10-28 22:00Z")
