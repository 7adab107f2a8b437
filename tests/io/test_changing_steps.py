"""Steps that change, registers and logs. The reference is a made-up power for each minute."""

import numpy as np
import pandas as pd
import pytest

from hyflow import inspect
from hyflow.errors import InputError
from hyflow.io.file_options import FileColumn
from hyflow.io.time.columns import read_column

ZONE = "Europe/Vienna"


def edges(first, *stretches):
    """Local times, from stretches such as `("h", 5)`."""
    result = pd.DatetimeIndex([first], tz=ZONE)
    for step, count in stretches:
        result = result.append(pd.date_range(result[-1], periods=count + 1, freq=step)[1:])
    return result


def read(write, text, want="kW", step_hours=None, **settings):
    return read_column(FileColumn(file=write(text), **settings), want, step_hours=step_hours)


def rows(head, *columns):
    return head + "".join("\n" + ";".join(map(str, row)) for row in zip(*columns, strict=True))


STRETCHES = {
    "hours first": edges("2025-10-25 22:00", ("h", 3), ("15min", 40)),
    "hours last": edges("2025-03-29", ("15min", 96), ("h", 30)),
    "a few quarter-hours last": edges("2025-06-01", ("h", 30), ("15min", 4)),
    "days first": edges("2025-03-28", ("D", 4), ("15min", 96)),
    "mostly days": edges("2025-09-01", ("D", 70), ("h", 24)),
    "months, then days": edges("2025-01-01", ("MS", 4), ("D", 20)),
    "a few hours last": edges("2025-06-01", ("15min", 20), ("h", 3)),
    "a few half-hours first": edges("2025-06-01", ("30min", 4), ("15min", 40)),
    "ten and fifteen minutes": edges("2025-06-01", ("10min", 12), ("15min", 12)),
}


@pytest.mark.parametrize("form", ["energy", "power", "ends", "from and to", "register"])
@pytest.mark.parametrize("stretches", STRETCHES)
def test_a_step_that_changes(write, stretches, form):
    at = STRETCHES[stretches]
    hours = np.diff(at.asi8) / 3.6e12
    power = np.random.default_rng(1).integers(1, 9, len(hours)) * 12.0
    energy, local = (power * hours).round(6), at.strftime("%d.%m.%Y %H:%M")
    text, settings = {
        "energy": (rows("Zeit;Bezug", local[:-1], energy), {"unit": "kWh"}),
        "power": (rows("Zeit;kW", local[:-1], power), {}),
        "ends": (rows("Ende;kWh", local[1:], energy), {}),
        "from and to": (rows("von;bis;kWh", local[:-1], local[1:], energy), {}),
        "register": (rows("Zeit;kWh", local, np.append(0, energy.cumsum()) + 700), {"cumulative": True}),
    }[form]
    found = read(write, text, step_hours=1 / 12, **settings).values
    assert found.index[0] == at[0]
    np.testing.assert_allclose(found, np.repeat(power, (hours * 12).round().astype(int)))


@pytest.mark.parametrize(("step", "first_kwh"), [("h", 4), ("D", 96), ("h", 1)])
def test_one_longer_row_before_finer_ones_is_told_from_a_gap_by_its_energy(write, step, first_kwh):
    at = edges("2025-06-01", (step, 1), ("15min", 20))[:-1]
    column = read(write, rows("Zeit;kWh", at, [first_kwh] + [1] * 20))
    assert column.values.index[0] == at[0]
    assert set(column.values) == {4}


def test_rows_that_are_missing_in_the_doubled_hour_get_a_note(write):
    at = edges("2025-10-26", ("15min", 30))
    for kept, has_note in ((at, False), (at.delete([9, 10, 11, 12, 13]), True)):
        column = read(write, rows("Zeit;kW", kept.strftime("%d.%m.%Y %H:%M"), [1] * len(kept)))
        assert ("may be an hour off" in " ".join(column.notes)) == has_note


def test_months_whose_local_starts_are_written_in_utc(write):
    at = edges("2025-02-01", ("MS", 3))
    column = read(write, rows("time;kWh", at[:-1].tz_convert("UTC"), np.diff(at.asi8) / 3.6e12))
    assert column.values.to_dict() == pytest.approx(dict.fromkeys(at[:-1], 1))


def test_a_log_has_the_same_hours_in_inspect_as_in_a_study(write):
    at = pd.Timestamp("2025-06-01", tz="UTC") + pd.to_timedelta([20, 27, 44, 61, 98, 109, 163], "min")
    text = rows("time;kW", at, [4, 1, 5, 2, 6, 3, 1])
    assert read(write, text, step_hours=1).values.to_dict() == pytest.approx(inspect(write(text)).frame["kW"].to_dict())


@pytest.mark.parametrize("values", [[1, 2, 3, 4, 5, 6], [100, 101, 102]])
def test_a_made_up_ramp_is_a_question_only_as_a_site_s_load(write, values):
    text = rows("time;load", edges("2025-06-01", ("h", len(values) - 1)), values)
    column = read(write, text, "MW")
    assert list(column.values) == values
    assert "only rises" in column.notes[-1]
    with pytest.raises(InputError, match="Set `cumulative`"):
        read_column(FileColumn(file=write(text)), "MW", doubt_from=0.05)


def test_a_load_that_scale_brings_from_kw_to_mw_needs_no_unit(write):
    path = write(rows("time;load", edges("2025-06-01", ("h", 2)), [300, 200, 400]))
    assert list(read_column(FileColumn(file=path, scale=0.001), "MW", doubt_from=0.05).values) == [0.3, 0.2, 0.4]


def test_a_column_names_each_row_s_length(write):
    ends = edges("2025-06-01", ("D", 1), ("15min", 4))[1:]
    text = rows("Ende Ablesezeitraum;Messintervall;kWh", ends, ["D", *["QH"] * 4], [24, *[0.5] * 4])
    assert list(read(write, text, step_hours=1).values) == pytest.approx([1] * 24 + [2])


def test_missing_rows_are_gaps_and_no_other_step(write):
    at = edges("2025-06-01", ("15min", 60)).delete([9, 11, 13, 30, 31, 32])
    column = read(write, rows("Zeit;kWh", at, [1] * len(at)))
    assert list(column.values) == pytest.approx([4] * 61)
    assert "gaps were filled" in column.notes[-1]


@pytest.mark.parametrize("seed", range(3))
def test_a_log_is_held_and_a_register_is_interpolated(write, seed):
    random = np.random.default_rng(seed)
    seconds = np.unique([0, *random.integers(0, 6 * 3600, 40), 6 * 3600])
    watts = random.integers(100, 3000, len(seconds))
    expected = np.repeat(watts[:-1], np.diff(seconds)).reshape(6, -1).mean(axis=1)
    at = pd.Timestamp("2025-06-01", tz="UTC") + pd.to_timedelta(seconds, "s")
    assert list(read(write, rows("time;P [W]", at, watts), "W", 1).values) == pytest.approx(expected)
    register = rows("time;Wh", at, np.append(0, (watts[:-1] * np.diff(seconds)).cumsum() / 3600) + 9e5)
    with pytest.raises(InputError, match="Set `cumulative`"):
        read(write, register)
    assert list(read(write, register, "W", 1, cumulative=True).values) == pytest.approx(expected)


def test_a_home_assistant_history(write):
    states = {"00:00:00": 400, "00:20:00": "unavailable", "00:30:00": 900, "01:00:00": 100, "07:00:00": 0}
    text = "entity_id,state,last_changed" + "".join(f"\nsensor.a,{v},2025-06-01T{at}.000Z" for at, v in states.items())
    assert list(read(write, text, "W", 1, unit="W").values)[1:] == pytest.approx([100] * 6)
    assert read(write, text, "W", unit="W").values.iloc[[0, 2]].tolist() == pytest.approx([400, 900])
    text += "\nsensor.b,7,2025-06-01T00:10:03.000Z\nsensor.b,8,2025-06-01T03:11:00.000Z"
    with pytest.raises(InputError, match=r"several series: sensor.a, sensor.b. Set `where`"):
        read(write, text, unit="W")
    assert len(read(write, text, "W", 1, unit="W", where={"entity_id": "sensor.a"}).values) == 7


@pytest.mark.parametrize(
    ("readings", "note"),
    [
        ([900, 901, "", "", 904, 905, 906], "spread evenly"),
        ([900, 901, 0, 903, 904, 905, 906], "readings of zero"),
        ([3, 4, 5, 1, 2, 3, 4], "begins anew"),
        ([900, 901, 902, 40, 41, 42, 43], "gaps were filled"),
        ([900, 901, 902, 70_000, 70_001, 70_002, 70_003], "gaps were filled"),
    ],
)
def test_a_register_with_faults(write, readings, note):
    column = read(write, rows("Zeit;kWh", edges("2025-06-01", ("h", 6)), readings), cumulative=True)
    assert list(column.values) == pytest.approx([1] * 6)
    assert note in " ".join(column.notes)


def test_a_register_that_is_read_now_and_then(write):
    text = rows(
        "Datum;Zählerstand [kWh]", ["03.01.2025", "13.01.2025", "02.02.2025", "07.02.2025"], [0, 240, 1200, 1320]
    )
    assert list(read(write, text, step_hours=24, cumulative=True).values) == pytest.approx(
        [1] * 10 + [2] * 20 + [1] * 5
    )
    text = rows("Datum;kWh", ["31.10.2024", "30.11.2024", "31.12.2024"], [100, 820, 2308])
    assert read(write, text, cumulative=True).values.to_dict() == pytest.approx(
        {pd.Timestamp("2024-10-31", tz=ZONE): 1, pd.Timestamp("2024-11-30", tz=ZONE): 2}
    )


def test_a_long_gap_in_a_regular_register_is_refused(write):
    at = edges("2025-06-01", ("h", 30)).delete(range(10, 20))
    text = rows("Zeit;kWh", at, (at.asi8 - at.asi8[0]) / 3.6e12 + 500)
    with pytest.raises(InputError, match="no values for 11h"):
        read(write, text, cumulative=True)
    assert list(read(write, text, cumulative=True, max_gap="1d").values) == pytest.approx([1] * 30)
