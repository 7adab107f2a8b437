import numpy as np
import pandas as pd
import pytest

from hyflow.errors import InputError
from hyflow.io.file_options import FileColumn
from hyflow.io.tables.meter_readings import NAMESPACE, write_meter_readings
from hyflow.io.time.columns import read_column

DELTA_WH, REGISTER_KWH = "0.0.2.4.1.1.12.0.0.0.0.0.0.0.0.0.72.0", "0.0.2.1.1.1.12.0.0.0.0.0.0.0.0.3.72.0"


def message(code, values):
    """Made-up readings as a head-end system sends them: in an envelope, with prefixes, stamped at their ends."""
    ends = pd.date_range("2024-01-01 00:15", periods=len(values), freq="15min", tz="Etc/GMT-1")
    readings = "".join(
        f"<m:IntervalReadings><m:timeStamp>{end.isoformat()}</m:timeStamp><m:value>{value}</m:value></m:IntervalReadings>"
        for end, value in zip(ends, values, strict=True)
    )
    return (
        f'<Message xmlns:m="{NAMESPACE}"><Payload><m:MeterReadings><m:MeterReading><m:IntervalBlocks>{readings}'
        f'<m:ReadingType ref="{code}"/></m:IntervalBlocks><m:Meter><m:mRID>Zähler</m:mRID></m:Meter>'
        "</m:MeterReading></m:MeterReadings></Payload></Message>"
    )


def read(path, unit="kW", column=None):
    return read_column(FileColumn(file=str(path), column=column), unit).values


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("code", "values", "start"), [(DELTA_WH, [250, 500, 125], "23:00"), (REGISTER_KWH, [7, 7.25, 7.75, 7.875], "23:15")]
)
def test_intervals_and_registers(tmp_path, encoding, code, values, start):
    text = f'<?xml version="1.0" encoding="{encoding}"?>' + message(code, values)
    (tmp_path / "m.xml").write_text(text, encoding=encoding)
    power = read(tmp_path / "m.xml", column="Zähler")
    assert list(power) == pytest.approx([1, 2, 0.5])
    assert power.index[0] == pd.Timestamp(f"2023-12-31 {start}", tz="UTC")


def test_load_and_price_come_back_across_a_clock_change(tmp_path):
    index = pd.date_range("2023-10-29", periods=100, freq="15min", tz="Europe/Vienna")
    load, price = (pd.Series(values, index) for values in np.random.default_rng(0).normal(size=(2, 100)))
    write_meter_readings(tmp_path / "m.xml", 0.25, {"<a> & b": load}, {"spot": price})
    np.testing.assert_allclose(read(tmp_path / "m.xml", "MW", "<a> & b"), load)
    back = read(tmp_path / "m.xml", "EUR/MWh", "spot")
    np.testing.assert_allclose(back, price)
    assert (back.index == index).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE m [<!ENTITY a "11"><!ENTITY b "&a;&a;">]>' + message(DELTA_WH, ["&b;", 1]), "DOCTYPE"),
        ('<!DOCTYPE m [<!ENTITY a SYSTEM "beside.txt">]>' + message(DELTA_WH, ["&a;", 1]), "DOCTYPE"),
        ("<MeterReadings>" + "<a>" * 100, "levels of nesting"),
        (message(DELTA_WH, [1, 2])[:-9], "not well-formed"),
        (message(DELTA_WH, [1, "much"]), "needs a number"),
        (message("kWh", [1, 2]), "18 numbers"),
        (message(DELTA_WH.replace("72.0", "72.840"), [1, 2]), "euros"),
        (message(DELTA_WH.replace("72.0", "29.0"), [1, 2]), "no intervals of active energy"),
    ],
)
def test_bad_documents_are_refused(tmp_path, text, words):
    (tmp_path / "m.xml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        read(tmp_path / "m.xml")


def test_the_command_converts_and_overwrites_nothing(hyflow_cli, tmp_path):
    (tmp_path / "p.csv").write_text("time,price [ct/kWh]\n2024-01-01 00:00,5\n2024-01-01 01:00,-1\n")
    command = ("dsm", "xml", tmp_path / "p.csv", "--price", "--to", tmp_path / "p.xml")
    assert hyflow_cli(*command)[0] == 0
    assert list(read(tmp_path / "p.xml", "EUR/MWh")) == pytest.approx([50, -10])
    assert hyflow_cli(*command)[0] == 2


def block(values, step="15min", first="2024-01-01", **code):
    """Readings stamped at their ends, whose type differs from that of delivered Wh in the parts that are named."""
    places = {"period": 3, "accumulation": 4, "direction": 5, "commodity": 6, "phase": 15, "power": 16, "unit": 17}
    parts = dict(enumerate(DELTA_WH.split("."), 1)) | {places[name]: str(part) for name, part in code.items()}
    ends = pd.date_range(first, periods=len(values) + 1, freq=step, tz="UTC")[1:]
    readings = "".join(
        f"<IntervalReadings><timeStamp>{end.isoformat()}</timeStamp><value>{value}</value></IntervalReadings>"
        for end, value in zip(ends, values, strict=True)
    )
    return f'<IntervalBlocks>{readings}<ReadingType ref="{".".join(parts.values())}"/></IntervalBlocks>'


PLAIN, OTHER = block([250, 500] * 4), [7] * 8
BLOCKS = {
    "gas": [block(OTHER, commodity=7), PLAIN],
    "export": [block(OTHER, direction=19), PLAIN],
    "net": [block(OTHER, direction=4), PLAIN],
    "a phase": [block(OTHER, phase=128), PLAIN],
    "only phases": [block([50, 100] * 4, phase=128), *(block([100, 200] * 4, phase=phase) for phase in (64, 32))],
    "reactive energy": [block(OTHER, unit=73), PLAIN],
    "a daily register": [block([5, 9, 20], "D", accumulation=1, period=4), PLAIN],
    "hourly gas": [block([9, 9], "h", commodity=7, period=0), block([250, 500] * 4, period=0)],
    "another power of ten": [block([250, 500] * 2), block([0.25, 0.5] * 2, first="2024-01-01 01:00", power=3)],
    "hourly totals": [block([1500, 1500], "h", period=7), PLAIN],
}


@pytest.mark.parametrize("beside", BLOCKS)
def test_a_meter_s_name_is_its_electricity(write, beside):
    meter = "".join(BLOCKS[beside]) + "<Meter><mRID>m1</mRID></Meter>"
    power = read(write(f"<MeterReadings><MeterReading>{meter}</MeterReading></MeterReadings>"), column="m1")
    assert list(power) == pytest.approx([1, 2] * 4)
    assert power.index[0] == pd.Timestamp("2024-01-01", tz="UTC")


def test_the_period_of_a_type_gives_the_length(write):
    meter = (
        block([2000], "h", period=7) + block([250], first="2024-01-01 01:00") + block([3, 5, 8], "D", accumulation=1)
    )
    path = write(f"<MeterReadings><MeterReading>{meter}</MeterReading></MeterReadings>")
    assert list(read(path, column="meter")) == pytest.approx([2, 2, 2, 2, 1])
    assert list(read(path, "Wh", "meter register")) == pytest.approx([2, 3])


def test_a_day_s_total_beside_its_quarter_hours_is_left_out(write):
    total = (
        "<m:IntervalBlocks><m:IntervalReadings><m:timeStamp>2024-01-02T00:00:00+01:00</m:timeStamp><m:value>24000"
        f'</m:value></m:IntervalReadings><m:ReadingType ref="11.0.0{DELTA_WH[5:]}"/></m:IntervalBlocks>'
    )
    assert list(read(write(message(DELTA_WH, [250] * 96).replace("<m:Meter>", total + "<m:Meter>")))) == [1] * 96


def test_a_meter_with_nothing_but_export_says_so(write):
    column = read_column(FileColumn(file=write(message(DELTA_WH.replace("4.1.1", "4.19.1"), [1, 2]))), "kW")
    assert "holds only Zähler export" in column.notes[0]
