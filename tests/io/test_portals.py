"""Made-up readings in the layouts of meter portals and home tools. All give the same quarter-hours back."""

import json
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hyflow import inspect
from hyflow.errors import InputError
from hyflow.io.file_options import FileColumn
from hyflow.io.time.columns import read_column

DAYS = {"winter": "2025-11-17", "spring": "2025-03-29", "autumn": "2025-10-25"}
DE, ISO = "%d.%m.%Y %H:%M", "%Y-%m-%d %H:%M:%S"
QUARTER, SECOND = pd.Timedelta(minutes=15), pd.Timedelta(seconds=1)


def readings(season):
    """Two local days of kWh."""
    first, _, last = pd.date_range(DAYS[season], periods=3, freq="D", tz="Europe/Vienna")
    index = pd.date_range(first, last, freq="15min", inclusive="left")
    return pd.Series(np.random.default_rng(0).integers(20, 900, len(index)) / 1000, index)


def de(number):
    return f"{number:.3f}".replace(".", ",")


def lines(kwh, row):
    """`row` gets an interval's start and end, its energy as text, and the register at its end."""
    parts = zip(kwh.index, kwh, kwh.cumsum() + 5000, strict=True)
    return "".join(row(start, start + QUARTER, de(value), de(total)) + "\n" for start, value, total in parts)


def by_day(kwh, text):
    return "".join(text(day.index[0], day) for _, day in kwh.groupby(kwh.index.date))


def table(head, row, foot=""):
    return lambda kwh: f"{head}\n{lines(kwh, row)}{foot}"


def tinetz(kwh):
    days = by_day(kwh, lambda at, day: f"{at:{DE}};{at:%d.%m.%Y} 23:59;{de(day.sum())}\n").splitlines()
    quarters = lines(kwh, lambda a, b, v, r: f"{a:{DE}};{a + 14 * 60 * SECOND:{DE}};{v}").splitlines()
    head = "Ort [AT1];;;Ort [AT1];;\nStrom (kWh);;;Strom (kWh);;\nkWh;;;kWh;;\n" + "DATE_FROM;DATE_TO;VALUE;" * 2
    return head + "".join(f"\n{left};{right}" for left, right in zip(days + [";;"] * 999, quarters, strict=False))


def burgenland(kwh):
    def block(code, values):
        head = f"Zählpunkt;Kennzahl;Zählernummer;Ab;Bis;Ab;Bis\nAT1;1-1:{code} P.01;4711;01.01.2025;;00:00;00:00"
        head += "\nStartdatum;Startuhrzeit;Enddatum;Enduhrzeit;Verbrauch (in kWh); Status"
        return table(head, lambda a, b, v, r: f"{a:%d.%m.%Y;%H:%M};{b:%d.%m.%Y;%H:%M};{v};gemessen")(values)

    return block("1.9.0", kwh) + block("2.9.0", kwh / 2)


def eda(kwh):
    head = (
        "MeteringpointID;AT001;AT001;AT002\nName;A;A;B\nEnergy direction;CONSUMPTION;CONSUMPTION;GENERATION\n"
        "Period start;01.01.2025 00:00:00;01.01.2025 00:00:00;01.01.2025 00:00:00\nMetering Interval;QH;QH;QH\n"
        "Number of Metering Intervals;192;192;192\n"
        "Metercode;Gesamtverbrauch [KWH];Eigendeckung [KWH];Erzeugung [KWH]\nSpaltensumme;90;1;2"
    )
    return table(head, lambda a, b, v, r: f"{a:{DE}}:00;{v};0,01;0,02")(kwh)


def graz(kwh, head):
    opening = f"{kwh.index[0].isoformat()};5000,000;"
    return table(f"{head}\n{opening}", lambda a, b, v, r: f"{b.isoformat()};{r};{v}")(kwh)


def day_totals(total):
    def day(at, kwh):
        return total(at, de(kwh.sum())) + "\n" + lines(kwh, lambda a, b, v, r: f"{a:{DE}};{b:{DE}};{v}")

    return lambda kwh: "von;bis;Bezug [kWh]\n" + by_day(kwh, day)


def day_sums(head, row, total):
    return lambda kwh: f"{head}\n" + by_day(kwh, lambda at, day: lines(day, row) + f"{total(at)};{de(day.sum())}\n")


def home_energy(kwh):
    times = ",".join(f"{at:%Y-%m-%dT%H:%M:%S}.000Z" for at in kwh.index.tz_convert("UTC"))
    rows = [f"sensor.{name},grid,{unit}," + ",".join(map(str, kwh * size)) for name, unit, size in SENSORS]
    return "\n".join([f"entity_id,type,unit,{times}", *rows])


SENSORS = [("cost", "EUR", 0.3), ("meter_in", "Wh", 1000)]
PORTALS = {
    "Wiener Netze": (
        table(
            "Datum;Zeit von;Zeit bis;Wohnung - AT001 (123) - Verbrauch [kWh];",
            lambda a, b, v, r: f"{a:%d.%m.%Y;%H:%M:%S};{b:%H:%M:%S};{v};",
        ),
        {},
    ),
    "E-Control": (
        table(
            "Ende Ablesezeitraum;Messintervall;Abrechnungsmaßeinheit;Verbrauch",
            lambda a, b, v, r: f"{b.isoformat(timespec='minutes')};QH;KWH;{v}",
        ),
        {},
    ),
    "Netz NÖ": (table("Messzeitpunkt;Verbrauch (kWh);Qualität;", lambda a, b, v, r: f"{b:{DE}};{v};G;"), {}),
    "Netz OÖ": (table("Datum;kWh;kW;Status", lambda a, b, v, r: f'"{a:{DE}}";{v};0;"VALID"'), {"column": "kWh"}),
    "Linz Netz": (
        table("Datum von;Datum bis;Energiemenge in kWh;Ersatzwert", lambda a, b, v, r: f"{a:{DE}};{b:{DE}};{v};"),
        {},
    ),
    "Salzburg Netz": (
        table('"Datum";"AT004 Verbrauch (IME) (Verbrauch - Einheit kWh)"', lambda a, b, v, r: f'"{a:{ISO}}";{v}'),
        {},
    ),
    "Energienetze Steiermark": (
        table(
            "sep=;\nAnlagennummer;Zaehlpunkt;Tarif;Verbrauchszeitraum Beginn;Verbrauchszeitraum Ende;Verbrauch;Einheit;"
            "Messwert: VAL...gemessen, EST...rechnerisch ermittelt",
            lambda a, b, v, r: f"1234;AT008;;{a:{DE}};{b:{DE}};{v};KWH;VAL",
        ),
        {},
    ),
    "KNG": (
        table(
            "Kundennummer;1234;;\nBeginn;01.01.2025;;\nEnergierichtung;Verbrauch;;\n;;;\nDatum;Zeit;kWh;Status",
            lambda a, b, v, r: f"{a:%d.%m.%Y;%H:%M:%S};{v};Der Wert ist gültig",
        ),
        {},
    ),
    "TINETZ": (
        table(
            "AT005;;\nWirkenergie;;\nkWh;;\nDATE_FROM;DATE_TO;VALUE",
            lambda a, b, v, r: f"{a:{DE}}:00;{b - SECOND:{DE}:%S};{v}",
        ),
        {},
    ),
    "TINETZ with days": (tinetz, {"column": "VALUE #2"}),
    "Vorarlberg Netz": (
        table(
            "Vertragskonto;123\nZählpunkt;AT006\n\nBeginn der Messreihe;Ende der Messreihe;Messwert in kWh",
            lambda a, b, v, r: f"{a:{DE}};{b:{DE}};{v}",
        ),
        {},
    ),
    "Netz Burgenland": (burgenland, {"where": {"block": "A"}}),
    "Klagenfurt": (
        table("Typ;Anlage;Zähler;DatumUhrzeit;Verbrauch;Einheit", lambda a, b, v, r: f"Strom;94;;{a:{DE}};{v};kWh"),
        {},
    ),
    "Stromnetz Graz": (
        lambda kwh: graz(kwh, "Ablesezeitpunkt;Zaehlerstand Einheitstarif;Verbrauch Einheitstarif"),
        {"column": "Verbrauch"},
    ),
    "a register proves the ends": (lambda kwh: graz(kwh, "Zeit;Stand [kWh];Menge [kWh]"), {"column": "Menge"}),
    "a register": (lambda kwh: graz(kwh, "Zeit;Stand [kWh];Menge [kWh]"), {"column": "Stand", "cumulative": True}),
    "EDA": (eda, {"column": "AT001 Gesamtverbrauch"}),
    "a day's total first": (day_totals(lambda at, v: f"{at:{DE}};{at + pd.DateOffset(days=1):{DE}};{v}"), {}),
    "a day's total by name": (day_totals(lambda at, v: f"Tagessumme {at:%d.%m.};;{v}"), {}),
    "a total in place of the time": (
        day_sums("Datum;Zeit;kWh", lambda a, b, v, r: f"{a:%d.%m.%Y;%H:%M};{v}", lambda at: f"{at:%d.%m.%Y};Summe"),
        {},
    ),
    "a total under the bare date": (
        day_sums("Zeit;kWh", lambda a, b, v, r: f"{a:{DE}};{v}", lambda at: f"{at:%d.%m.%Y}"),
        {},
    ),
    "empty twins": (table("Zeit;Tarif;kWh", lambda a, b, v, r: f"{a:{DE}};NT;\n{a:{DE}};HT;{v}"), {}),
    "a block a day": (
        lambda kwh: by_day(
            kwh,
            lambda at, day: table(f"Tag;{at:%d.%m.%Y}\n\nZeit;Bezug\n;kWh", lambda a, b, v, r: f"{a:{DE}};{v}")(day),
        ),
        {},
    ),
    "a date a day": (
        table("Datum;Zeit;kWh", lambda a, b, v, r: f"{f'{a:%d.%m.%Y}' * (a == a.normalize())};{a:%H:%M};{v}"),
        {},
    ),
    "a unit in a title": (table("Lastgang, alle Werte in kWh\nZeit;Bezug", lambda a, b, v, r: f"{a:{DE}};{v}"), {}),
    "a unit in a legend": (
        table("Anschluss (kW): 11\nZeit;E", lambda a, b, v, r: f"{a:{DE}};{v}", "\nE: Bezug aus dem Netz (kWh)\n"),
        {},
    ),
    "a unit in a name": (table("Zeit;energy_kwh_net", lambda a, b, v, r: f"{a:{DE}};{v}"), {}),
    "a logger's seconds": (table("Zeit;kWh", lambda a, b, v, r: f"{a:{DE}}:0{a.minute // 7};{v}"), {}),
    "Home Assistant energy": (home_energy, {"column": "sensor.meter_in"}),
}


def power_kw(path, **settings):
    return read_column(FileColumn(file=path, **settings), "kW", doubt_from=0).values


def assert_same(power, kwh):
    assert list(power.index) == list(kwh.index)
    np.testing.assert_allclose(power, 4 * kwh, atol=1e-9)


WITH_ENDS = ["Wiener Netze", "E-Control", "Netz NÖ", "TINETZ", "Netz Burgenland", "a register", "a day's total first"]


@pytest.mark.parametrize(("portal", "season"), [*product(PORTALS, ["autumn"]), *product(WITH_ENDS, ["spring"])])
def test_a_portal_over_a_change_of_the_clocks(write, portal, season):
    text, settings = PORTALS[portal]
    assert_same(power_kw(write(text(kwh := readings(season))), **settings), kwh)


@pytest.mark.parametrize(
    ("portal", "question"),
    [("TINETZ with days", "VALUE, VALUE #2"), ("Netz Burgenland", "block: A"), ("a register", "Stand.*Menge")],
)
def test_two_series_are_a_question(write, portal, question):
    with pytest.raises(InputError, match=question):
        power_kw(write(PORTALS[portal][0](readings("winter"))))


def test_the_days_beside_the_quarter_hours(write):
    power = power_kw(write(tinetz(kwh := readings("autumn"))), column="VALUE")
    assert list(power * [24, 25]) == pytest.approx(list(kwh.resample("D").sum()))


@pytest.mark.parametrize(("portal", "missing"), [("KNG", 107), ("a total under the bare date", 96)])
def test_a_missing_row_moves_no_other(write, portal, missing):
    """The first 02:45 of the doubled hour, and the row whose time a day's total would take."""
    kwh = readings("autumn")
    power = power_kw(write(PORTALS[portal][0](kwh[np.arange(len(kwh)) != missing])))
    kwh.iloc[missing] = kwh.iloc[[missing - 1, missing + 1]].mean()
    assert_same(power, kwh)


def test_a_part_of_a_day_from_a_portal_that_stamps_ends(write):
    assert_same(power_kw(write(PORTALS["Netz NÖ"][0](kwh := readings("winter")[5:50]))), kwh)


@pytest.mark.parametrize("blank", ["", "0"])
def test_rows_for_the_skipped_hour(write, blank):
    text = table("Zeit;kWh", lambda a, b, v, r: f"{a:{DE}};{v}")(kwh := readings("spring"))
    skipped = "".join(f"30.03.2025 02:{minute:02};{blank}\n" for minute in range(0, 60, 15))
    assert_same(power_kw(write(text.replace("30.03.2025 03:00", skipped + "30.03.2025 03:00"))), kwh)


def test_a_later_header_is_followed_by_name_and_unit(write):
    first = "time;in [kWh];out [kWh]\n2025-01-01 00:00;1;5\n2025-01-01 01:00;2;5\n"
    swapped = "time;out [kWh];in [kWh]\n2025-01-01 02:00;5;1\n2025-01-01 03:00;5;2\n"
    assert list(power_kw(write(first + swapped), column="in")) == pytest.approx([1, 2, 1, 2])
    assert len(power_kw(write(first + swapped.replace("in [kWh]", "in [Wh]")), column="in [kWh]")) == 2
    with pytest.raises(InputError, match="a block in wh begins"):
        power_kw(write("kWh\ntime;in\n2025-01-01 00:00;1\n2025-01-01 01:00;2\nWh\ntime;in\n2025-01-01 02:00;900\n"))


@pytest.mark.parametrize("season", DAYS)
@pytest.mark.parametrize("header", ["{n}", "Hour {n}", "H{n:02}"])
def test_a_row_a_day_with_counted_hours(write, season, header):
    kwh = readings(season).resample("h").sum()
    rows = by_day(
        kwh, lambda at, day: f"{at:%d.%m.%Y};{';'.join(map(de, day))}{';' * (25 - len(day))};{de(day.sum())}\n"
    )
    head = ";".join(header.format(n=n) for n in range(1, 26))
    power = power_kw(write(f"Werte in kWh\nDatum;{head};Summe\n{rows}"))
    assert power.to_dict() == pytest.approx(kwh.tz_convert("UTC").to_dict())


@pytest.mark.parametrize("form", ["starts", "ends", "days across"])
def test_days_by_times_of_day(write, form):
    kwh = pd.concat([days := readings("winter"), days.shift(freq="48h")])
    clocks = (kwh.index[:96] + QUARTER * int(form == "ends")).strftime("%H:%M")
    grid = pd.DataFrame(kwh.to_numpy().reshape(4, 96), kwh.index[::96].strftime("%d.%m.%Y"), clocks)
    text = (grid.T if form == "days across" else grid).to_csv(sep=";", decimal=",", index_label="Bezug [kWh]")
    assert_same(power_kw(write(text)), kwh)


def test_a_sheet_a_day_behind_a_cover(tmp_path):
    kwh, book = readings("autumn"), openpyxl.Workbook()
    for row in (["Kunde", 4711], ["Anlage", 12], ["Summe", 90.5]):
        book.active.append(row)
    for name, day in kwh.groupby(kwh.index.day):
        sheet = book.create_sheet(f"Tag {name}")
        for row in (["Zeit", "kWh"], *zip(day.index.tz_localize(None), day, strict=True), ["Summe", day.sum()]):
            sheet.append(row)
    book.save(path := tmp_path / "a.xlsx")
    assert_same(power_kw(path), kwh)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="Set `sheet`"):
        power_kw(path)


def nord_pool(hours, price, **beside):
    rows = [{"start": a.isoformat(), "end": (a + 4 * QUARTER).isoformat(), "value": price(a)} for a in hours]
    lists = {"today": [row["value"] for row in rows[:24]], "raw_today": rows[:24], "raw_tomorrow": rows[24:]}
    return {"state": "1", "attributes": {"unit": "kWh", **beside, **lists}}


def test_prices_of_today_and_tomorrow(write):
    hours = readings("autumn").index[::4]
    entries = [{"deliveryStart": at.isoformat(), "entryPerArea": {"AT": at.hour + 50}} for at in hours]
    for document in (
        nord_pool(hours, lambda at: (at.hour + 50) / 1000, currency="EUR"),
        nord_pool(hours, lambda at: (at.hour + 50) / 10, currency="EUR", unit_of_measurement="c/kWh"),
        [{"multiAreaEntries": day, "currency": "EUR"} for day in (entries[:24], entries[24:])],
    ):
        price = read_column(FileColumn(file=write(json.dumps(document), "a.json")), "EUR/MWh").values
        assert price.to_dict() == pytest.approx({at.tz_convert("UTC"): at.hour + 50 for at in hours})
    with pytest.raises(InputError, match=r"is in NOK.*`scale`"):
        read_column(FileColumn(file=write(json.dumps(nord_pool(hours, lambda at: 2, currency="NOK")))), "EUR/MWh")


@pytest.mark.parametrize(
    ("header", "beside", "currency", "eur_per_mwh"),
    [
        ("Price [PLN/MWh]", "", "PLN", 50),
        ("Cena [zł/MWh]", "", "zł", 50),
        ("SpotPriceDKK", "", "DKK", 50),
        ("SEK_per_kWh", "", "SEK", 50_000),
        ("price_chf_mwh", "", "CHF", 50),
        ("Pris i öre per kWh exkl moms", "", "öre", 50_000),
        ("Preis in Franken pro MWh", "", "Franken", 50),
        ("Price (US cents/kWh)", "", "US cents", 50_000),
        ("Cena,Mena", ",CZK", "CZK", 50),
        ("Price,Currency", ",GBP", "GBP", 50),
        ("Price,Unit", ",CZK/MWh", "CZK", 50),
    ],
)
def test_another_currency_needs_its_rate(write, header, beside, currency, eur_per_mwh):
    path = write(f"time,{header}\n2025-01-01 00:00,200{beside}\n2025-01-01 01:00,200{beside}\n")
    with pytest.raises(InputError, match=f"is in {currency}, not in euros. Set `scale`"):
        read_column(FileColumn(file=path), "EUR/MWh")
    assert list(read_column(FileColumn(file=path, scale=0.25), "EUR/MWh").values) == pytest.approx([eur_per_mwh] * 2)


def test_a_title_names_the_currency(write):
    with pytest.raises(InputError, match="is in CHF"):
        read_column(FileColumn(file=write("Währung;CHF\nZeit;Preis\n2025-01-01;9\n2025-01-02;8")), "EUR/MWh")


@pytest.mark.parametrize(
    ("header", "beside", "unit"),
    [
        *((f"Preis {cents}/kWh", "", "EUR/MWh") for cents in ("c€", "Eurocent", "cents", "Ct.")),
        ("Bezug/MWh", "", "GWh"),
        ("Bezug 1.8.0 MWh (gemessen)", "", "GWh"),
        ("Kr. Mödling (MWh)", "", "GWh"),
        ("STUFE_SEK,ME", ",MWh", "GWh"),
        ("Wert,ME", ",MWh", "GWh"),
    ],
)
def test_a_unit_in_a_rarer_spelling_or_place(write, header, beside, unit):
    path = write(f"time,{header}\n2025-01-01 00:00,20{beside}\n2025-01-01 01:00,20{beside}\n")
    assert list(read_column(FileColumn(file=path), unit).values) == pytest.approx([0.02 if unit == "GWh" else 200] * 2)


def numbers(day):
    return ";".join(map(de, day))


def times(day, before=""):
    return lines(day, lambda a, b, v, r: f"{before}{a:%H:%M};{v}")


DAY_LAYOUTS = {
    "counted across": ("kWh\nTag;" + ";".join(map(str, range(1, 101))), lambda at, day: f"{at:%F};{numbers(day)}\n"),
    "counted down": (
        "Tag;Viertelstunde;kWh",
        lambda at, day: "".join(f"{at:%F};{n};{de(value)}\n" for n, value in enumerate(day, 1)),
    ),
    "a date as a heading": ("Zeit;kWh", lambda at, day: f"Tag {at:%d.%m.%Y}\n{times(day)}"),
    "a date above each header": ("", lambda at, day: f"Datum;{at:%F}\nZeit;kWh\n{times(day)}\n"),
    "a total without a word": (
        "Tag;Zeit;kWh",
        lambda at, day: times(day, f"{at:%F};") + f"{at:%F};;{de(day.sum())}\n",
    ),
}


@pytest.mark.parametrize("season", ["spring", "autumn"])
@pytest.mark.parametrize("layout", DAY_LAYOUTS)
def test_a_file_that_is_laid_out_by_days(write, layout, season):
    head, text = DAY_LAYOUTS[layout]
    assert_same(power_kw(write(f"{head}\n{by_day(readings(season), text)}")), readings(season))


def test_sheets_whose_headers_name_their_month(tmp_path):
    book, kwh = openpyxl.Workbook(), readings("winter")[:8]
    for sheet, month, part in ((book.active, "Jänner", kwh[:4]), (book.create_sheet(), "Februar", kwh[4:])):
        for row in [("Datum", f"Bezug {month} (kWh)"), *zip(part.index.strftime(DE), part, strict=True)]:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_same(power_kw(tmp_path / "a.xlsx"), kwh)


@pytest.mark.parametrize("head", ["Zeit;PV 10 kWp", "Werte in kWh\nZeit;Bezug;Leistung"])
def test_a_unit_that_is_not_the_column_s(write, head):
    body = "".join(f"\n01.01.2025 0{hour}:00" + ";2" * head.count(";") for hour in range(2))
    with pytest.raises(InputError, match="states no unit"):
        read_column(FileColumn(file=write(head + body), column=head.split(";")[-1]), "MW", doubt_from=0.05)


@pytest.mark.parametrize(
    ("head", "values", "unit", "question"),
    [
        ("time,price", [0.21, 0.3, 0.25], "EUR/MWh", "Set `unit`, such as EUR/kWh"),
        ("time,T", [275, 280, 278], "°C", "would reach 280 °C"),
        ("time,Bezug", [3, 4, 6, 6, 9, 10, 12], "MW", "Set `cumulative`"),
        ("time,Bezug [kWh]", [4711.5, 4712, 4714], "MW", "Set `cumulative`"),
        ("time,kWh", list(np.arange(72) % 24 * (np.arange(72) % 24 + 1)), None, "Set `cumulative`"),
        ("time,kWh", [2, "", 1, "", 3, "", 2, "", 1], "MW", "stand alone between gaps"),
    ],
)
def test_a_doubtful_column_is_a_question(write, head, values, unit, question):
    times = pd.date_range("2025-01-01", periods=len(values), freq="h")
    path = write(head + "".join(f"\n{at},{value}" for at, value in zip(times, values, strict=True)))
    with pytest.raises(InputError, match=question):
        read_column(FileColumn(file=path), unit)


@pytest.mark.parametrize("title", ["Anschlussleistung 11 kW", "Peak (kW): 11", "Summe [kWh];1234", "PV 5 kW Dach"])
def test_a_figure_in_a_title_is_not_the_unit(write, title):
    with pytest.raises(InputError, match="states no unit"):
        power_kw(write(f"{title}\n\nDatum;Zeit;Wert\n01.01.2025;00:00;0,5\n01.01.2025;01:00;0,25\n"))


def test_a_numbered_header_is_chosen_by_an_override_without_quotes(write):
    path = write("time,kW,kW\n2025-01-01 00:00,1,2\n2025-01-01 01:00,1,2\n")
    assert list(inspect(path, overrides=["column=kW #2"]).frame.iloc[:, 0]) == [2, 2]
