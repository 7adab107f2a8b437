"""Random series, written in random dialects, are read back or refused with the setting that they need."""

import csv
import io

import numpy as np
import pandas as pd
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hyflow.errors import InputError
from hyflow.io.file_options import Reading
from tests.io.reading import read_series

DATES = ["%Y-%m-%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y", "%b %d, %Y", "%d %B %Y", "%Y/%m/%d"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]
STAMPS = ["local", "two columns", "interval", "from and to", "end", "utc", "offset", "epoch s", "epoch ms"]
DAYS = ["2023-03-25", "2023-10-28", "2024-02-28", "2021-12-31", "2022-07-04"]


def time_columns(kind, index, date, clock):
    local, ends = (times.tz_convert("Europe/Vienna") for times in (index, index + index.freq))
    both = f"{date} {clock}"
    return {
        "local": {"Time": local.strftime(both)},
        "two columns": {"Datum": local.strftime(date), "Uhrzeit": local.strftime(clock)},
        "interval": {"MTU (CET/CEST)": local.strftime(both) + " - " + ends.strftime(both)},
        "from and to": {"von": local.strftime(both), "bis": ends.strftime(both)},
        "end": {"Interval end": ends.strftime(both)},
        "utc": {"Time (UTC)": index.strftime(both)},
        "offset": {"t": [at.isoformat() for at in local]},
        "epoch s": {"timestamp": index.as_unit("s").asi8},
        "epoch ms": {"timestamp": index.as_unit("ms").asi8},
    }[kind]


@settings(max_examples=120)
@given(data=st.data(), seed=st.integers(0, 2**32 - 1))
def test_random_dialects(tmp_path_factory, data, seed):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    random, minutes = np.random.default_rng(seed), pick(60, 30, 15)
    start = pd.Timestamp(pick(*DAYS), tz="UTC") + pd.Timedelta(hours=pick(*range(2, 22)))
    index = pd.date_range(start, periods=pick(6, 30, 50) * 60 // minutes + 1, freq=f"{minutes}min")
    digits, (decimal, thousands), date = pick(0, 1, 2, 3), pick(*MARKS), pick(*DATES)
    values = (random.normal(0.5, 1, (len(index), 2)) * pick(1, 100, 1e5)).round(digits)
    values[random.integers(len(index), size=pick(0, 3)), 1] = np.nan
    missing, marks = pick("", "-", "n/a"), str.maketrans({".": decimal, ",": thousands})
    times = time_columns(pick(*STAMPS), index, date, pick(*CLOCKS))
    rows = [
        [*stamps, *(missing if np.isnan(value) else f"{value:,.{digits}f}".translate(marks) for value in row)]
        for *stamps, row in zip(*times.values(), values, strict=True)
    ][:: pick(1, -1)]
    head = pick(
        [[*times, "Wärme [kW]", "Price (EUR/MWh)"]],
        [[*times, "WÄRME in kW", "price_eur_per_mwh"], []],
        [[*times, "Wärme", "Price"], [*[""] * len(times), "kW", "EUR/MWh"]],
    )
    titles = pick([], [["Export of 3 May 2024"], []], [["Meter", "12345"], ["Kind", "made up"]])
    text = io.StringIO()
    dialect = {"delimiter": pick(",", ";", "\t", "|"), "quoting": pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)}
    # A lone 1.234 between commas, and a lone 1,234 between semicolons after a German date, are decimals by rule.
    by_rule = {",": ".", ";": "," if date[2] == "." else None}.get(dialect["delimiter"])
    assume(digits > 0 or thousands != by_rule)
    csv.writer(text, lineterminator=pick("\n", "\r\n"), **dialect).writerows(titles + head + rows)
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")))

    try:
        series = read_series(path)
    except InputError as error:
        assert "Set `decimal`" in str(error) or ("Set `day_first`" in str(error) and date[2] == "/")
        series = read_series(path, Reading(decimal=decimal, day_first=not date.startswith("%m")))
    assert list(series.frame.index) == list(index)
    np.testing.assert_array_equal(series.frame, values)
    assert [unit.lower() for unit in series.units.values()] == ["kw", "eur/mwh"]
