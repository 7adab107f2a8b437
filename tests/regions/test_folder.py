import shutil
from dataclasses import replace

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from hyflow.errors import InputError
from hyflow.io.gis.layers import read_layer, swap_axes
from hyflow.io.shipped import CONFIG
from hyflow.io.time.public_holidays import on_holiday
from hyflow.regions import demo
from hyflow.regions.folder import read_region, region_files, write_region


@pytest.fixture
def folder(tmp_path):
    """The starter region with constant series, which are quick to read."""
    shutil.copytree(CONFIG / "starter", folder := tmp_path / "valley")
    add(folder / "region.yaml", "year: 2019\nseries: {electricity_price: 40, pv: 0.1}\n")
    return folder


def add(path, text):
    path.write_text((path.read_text(encoding="utf-8") if path.exists() else "") + text, encoding="utf-8")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def notes(region):
    return "\n".join(note.text for note in region.notes)


def test_german_words_and_whole_numbers_give_the_same_region(folder):
    plain = read_region(folder)
    (folder / "demand.csv").write_text(
        "Sektor;Energieträger;Verbrauch [Mio. kWh]\nHaushalte;Strom;120\nGewerbe;Strom;90\nIndustrie;Strom;150\n"
        "Landwirtschaft;Strom;10\n",
        encoding="utf-8",
    )
    (folder / "statistics.csv").write_text("GKZ;Einwohner\n101;9.000\n102;42.000\n103;6.000\n104;11.000\n")
    edit(folder / "municipalities.csv", "101,", "101.0,")
    edit(folder / "region.yaml", "electricity_price: 40, pv: 0.1", "electricity_price: 4 ct/kWh, pv: 10 %")
    other = read_region(folder)
    for name in ("demand", "municipalities", "series"):
        pd.testing.assert_frame_equal(getattr(other, name), getattr(plain, name))
    assert "Gewerbe is read as services" in notes(other) and "match no municipality" not in notes(other)


def test_a_slip_in_a_carrier_does_not_take_its_demand_away(folder):
    add(folder / "demand.csv", "households,biogas,1\nservices,electricty,5\n")
    with pytest.raises(InputError, match=r"^\S*demand.csv, line 7: carrier is electricty. Did you mean electricity\?$"):
        read_region(folder)


def test_a_profile_in_per_cent(folder):
    edit(folder / "region.yaml", "pv: 0.1", "pv: sun.csv")
    (folder / "sun.csv").write_text("Month,PV [%]\n" + "".join(f"2019-{month:02},0.5\n" for month in range(1, 13)))
    assert read_region(folder).series["pv"].mean() == pytest.approx(0.005)


def test_a_written_region_is_read_back(tmp_path):
    region = demo.build_region()
    region = replace(region, series=region.series.resample("1h").mean())
    back = read_region(write_region(region, tmp_path / "demo"))
    for name in ("substations", "lines", "transformers", "municipalities", "demand", "plants", "gas_pipes", "series"):
        own = getattr(region, name)
        pd.testing.assert_frame_equal(
            getattr(back, name)[own.columns], own, check_dtype=False, check_names=False, check_freq=False
        )
    assert (back.name, back.made_up, back.notes) == (region.name, True, region.notes)


def test_german_excel_and_shapefiles_give_the_same_region(folder):
    plain = read_region(folder)
    table = "Bedarf 2019\n\nSEKTOR;Verbrauch [MWh/a]\nHouseholds;120.000,0\n"
    table += "Services;90.000\nIndustry;150.000\nAgriculture;10.000\n"
    (folder / "demand.csv").write_bytes(table.encode("cp1252"))
    buses = read_layer(folder / "substations.csv").frame.to_crs(31287)
    buses.assign(voltage_kv=110_000).rename(columns={"voltage_kv": "U [V]"}).to_file(folder / "Umspannwerke.shp")
    read_layer(folder / "plants.csv").frame.to_crs(3857).to_file(folder / "my.gpkg", layer="Plants")
    (folder / "plants.csv").unlink()
    add(folder / "region.yaml", "files: {substations: {file: Umspannwerke.shp, columns: {voltage_kv: U}}}\n")
    other = read_region(folder)
    pd.testing.assert_frame_equal(other.demand, plain.demand)
    for name in ("substations", "plants"):
        one, two = getattr(other, name), getattr(plain, name)
        pd.testing.assert_frame_equal(one.drop(columns="geometry"), two.drop(columns="geometry"))
        assert one.distance(two).max() < 0.1
    assert {"Umspannwerke.dbf", "my.gpkg", "demand.csv"} <= {path.name for path in region_files(folder)}


@pytest.mark.parametrize(("crs", "swap"), [(4326, True), (3857, False), (31287, False), (25833, True)])
def test_areas_are_true_in_any_crs_and_order_of_axes(folder, crs, swap):
    towns = read_layer(folder / "municipalities.csv").frame
    saved = towns.to_crs(crs)
    saved.set_geometry(swap_axes(saved.geometry) if swap else saved.geometry).to_file(folder / "municipalities.gpkg")
    (folder / "municipalities.csv").unlink()
    region = read_region(folder)
    assert list(region.municipalities.area) == pytest.approx(list(towns.to_crs(3035).area), rel=2e-3)
    assert ("swapped" in notes(region)) == swap


def test_all_faults_are_listed_at_once(folder, hyflow_cli):
    edit(folder / "scenario.yaml", "merge_km", "merge_kn")
    edit(folder / "region.yaml", "Europe/Vienna", "Vienna")
    edit(folder / "region.yaml", ", pv: 0.1", "")
    edit(folder / "substations.csv", "15.26,48.13", "5.26,48.13")
    add(folder / "substations.csv", "WEST,Other,110,substation,15.05,48.04\n")
    edit(folder / "lines.csv", "L3,TOWN", "L3,TWON")
    edit(folder / "municipalities.csv", "42000", "-42000")
    edit(folder / "demand.csv", "services,electricity,90", "servces,electricity,9o")
    edit(folder / "plants.csv", ",battery,", ",batery,")
    status, printed = hyflow_cli("check", folder)
    assert status == 2
    for fault in (
        "cells.merge_kn is not a known key",
        "'Vienna' is not a time zone",
        "has no series pv",
        "substations.csv, line 6: lies up to 7",
        "lines.csv, line 3: from_bus is WEST, which is the id of several substations",
        "lines.csv, line 2, 6: to_bus is WEST, which is the id of several substations",
        "lines.csv, line 4: from_bus is TWON, which is no substation's id. Did you mean TOWN?",
        "municipalities.csv, line 3: population is -42000",
        "demand.csv, line 3, column gwh: '9o' is not a number",
        "Did you mean services?",
        "Did you mean battery?",
    ):
        assert fault in printed
    assert len(printed.splitlines()) == 11


def test_what_is_mended_is_noted(folder):
    add(folder / "substations.csv", "EAST,Ostfeld,110,substation,15.26,48.13\nFAR,Outside,110,substation,15.4,48.13\n")
    add(folder / "statistics.csv", "GKZ;Einwohner\n0101;500\n999;7\n")
    region = read_region(folder)
    assert list(region.substations["id"]) == ["GRID", "WEST", "TOWN", "NORTH", "EAST", "FAR"]
    assert list(region.municipalities["population"][:2]) == [500, 42000]
    for text in ("repeats an earlier row", "and is kept: Outside", "999 match no municipality", "main grid: FAR"):
        assert text in notes(region)


def test_drawn_lines_find_their_substations_and_get_typical_values(folder):
    (folder / "lines.csv").unlink()
    drawn = shapely.LineString([(15.0405, 48.05), (15.1, 48.0), (15.15, 48.0705)])
    gpd.GeoDataFrame(geometry=[drawn], crs=4326).to_file(folder / "lines.geojson")
    region = read_region(folder)
    assert region.lines[["from_bus", "to_bus", "max_i_ka"]].to_numpy().tolist() == [["WEST", "TOWN", 0.645]]
    assert "assumed to be 243-AL1" in notes(region)


def test_without_lines_the_shortest_tree_stands_in(folder):
    (folder / "lines.csv").unlink()
    region = read_region(folder)
    pairs = {" ".join(sorted(ends)) for ends in region.lines[["from_bus", "to_bus"]].to_numpy()}
    assert pairs == {"GRID WEST", "TOWN WEST", "NORTH TOWN", "EAST NORTH"}
    assert "made-up grid" in notes(region)


def test_demand_by_municipality(folder):
    (folder / "demand.csv").write_text("municipality,sector,mwh\n101,households,5000\nNordau,services,2000\n")
    region = read_region(folder)
    assert region.demand[["state", "gwh"]].to_numpy().tolist() == [["101", 5], ["103", 2]]
    assert "no demand for 102, 104" in notes(region)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("region.yaml", "format_version: 2\n", "needs a newer HyFlow"),
        ("region.yaml", "timezone: UTC\n", "has no series electricity_price"),
        ("region.yaml", "timezone: UTC\nfiles: {line: a.csv}", "Did you mean lines"),
        ("region.yaml", "timezone: UTC\ncrs: +init=file:1", "not an EPSG code"),
        ("demand.csv", "sector,carrier,use,gwh\nhouseholds,gas,heating,1\n", r"(?s)gas_price.*temperature_c"),
        ("demand.csv", "state,sector,gwh\nTirol,households,1\n", "Tirol, which is no municipality's state"),
        ("demand.csv", "sector,gwh\n", "has no rows"),
        ("demand.txt", "sector,gwh\nhouseholds,1\n", "demand is there more than once"),
        ("substations.csv", "id,voltage_kv\nA,110\n", "has no shapes"),
        (
            "substations.csv",
            "id,lon,lat\nS1,,\nS2,,\n",
            r"(?s)has no column voltage_kv.*line 2, 3: has no coordinates",
        ),
        ("substations.csv", "id,voltage,lon,lat\nA,110000,15.1,48.1\n", "must be from 0.1 to 1200 kV"),
        ("municipalities.csv", "code,lon,lat\n1,15.1,48.1\n", "is a Point, but must be a Polygon"),
        ("transformers.csv", "hv_bus,lv_bus,rating_mva\nGRID,X,40\n", "lv_bus is X"),
    ],
)
def test_faults(folder, name, text, message):
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read_region(folder)


def test_the_period_is_the_one_that_all_series_share(folder):
    edit(folder / "region.yaml", "year: 2019\nseries: {electricity_price: 40, pv: 0.1}", "series: {pv: sun.csv}")
    days = pd.date_range("2020-01-01", "2021-01-20")
    rows = ["Datum;Electricity price [ct/kWh]", *(f"{day:%d.%m.%Y};{day.month},5" for day in days)]
    (folder / "series.csv").write_text("\n".join(rows))
    (folder / "sun.csv").write_text(
        "Month,pv\n" + "".join(f"{y}-{m:02},0.1\n" for y in (2020, 2021) for m in range(1, 13))
    )
    price = read_region(folder).series["electricity_price"]
    assert len(price) == 8784 + 20 * 24
    assert list(price["2020-06-30 21:00":"2020-06-30 22:00"]) == pytest.approx([65, 75])
    (folder / "sun.csv").write_text("Day,pv\n2020-12-30,0.1\n2020-12-31,0.2\n2021-01-01,0.1\n")
    region = read_region(folder)
    assert len(region.series) == 72 and "period is 2020-12-30 00:00 to 2021-01-02 00:00" in notes(region)
    (folder / "sun.csv").write_text("Day,pv\n2022-12-30,0.1\n2022-12-31,0.2\n")
    with pytest.raises(InputError, match="must share two whole hours or more, but electricity_price covers 2020"):
        read_region(folder)
    add(folder / "region.yaml", "year: 2020\n")
    with pytest.raises(InputError, match="leave out `year`"):
        read_region(folder)


def test_switches_phase_shifters_and_connections_are_written_and_read_back(tmp_path):
    region = demo.build_region()
    first = {name: getattr(region, name).index == 0 for name in ("lines", "transformers", "plants")}
    region = replace(
        region,
        series=region.series.resample("1h").mean(),
        lines=region.lines.assign(open=first["lines"], max_shift_deg=20.0 * ~first["lines"]),
        transformers=region.transformers.assign(open=first["transformers"], max_shift_deg=10.0),
        plants=region.plants.assign(voltage_kv=110.0, bus_id=region.substations["id"][0]),
    )
    back = read_region(write_region(region, tmp_path / "demo"))
    for name in first:
        written = getattr(region, name)
        pd.testing.assert_frame_equal(getattr(back, name)[written.columns], written, check_dtype=False)


def test_a_switch_is_open_in_plain_words_and_a_plant_names_a_known_bus(folder):
    lines, plants = (pd.read_csv(folder / f"{name}.csv") for name in ("lines", "plants"))
    lines.assign(open=["Ja", "no", *[""] * (len(lines) - 2)]).to_csv(folder / "lines.csv", index=False)
    assert read_region(folder).lines["open"].tolist() == [True] + [False] * (len(lines) - 1)
    lines.assign(open="maybe").to_csv(folder / "lines.csv", index=False)
    plants.assign(bus_id="nowhere").to_csv(folder / "plants.csv", index=False)
    with pytest.raises(InputError, match=r"(?s)open is maybe.*bus_id is nowhere, which is no substation's id"):
        read_region(folder)


def test_constants_fill_missing_columns_and_empty_cells(folder):
    plain = read_region(folder)
    edit(folder / "substations.csv", ",voltage_kv", "")
    edit(folder / "substations.csv", ",110", "")
    edit(folder / "plants.csv", ",pv,", ",,")
    files = "files:\n  substations: {file: substations.csv, constants: {voltage_kv: 110000 V}}\n"
    add(folder / "region.yaml", files + "  plants: {file: plants.csv, constants: {technology: Photovoltaik}}\n")
    region = read_region(folder)
    for name in ("substations", "plants"):
        pd.testing.assert_frame_equal(getattr(region, name), getattr(plain, name))
    assert "plants.csv, line 2, 3: technology is Photovoltaik, the constant" in notes(region)
    edit(folder / "region.yaml", "110000 V", "-5, voltage: 1")
    with pytest.raises(InputError, match=r"(?s)constants.voltage is not one of.*is -5, but must be from 0.1 to 1200"):
        read_region(folder)


def test_repeated_ids_are_numbered_and_told_apart_by_voltage(folder):
    add(folder / "substations.csv", "EAST,Ostfeld,20,substation,,\nX,Nowhere,110,substation,,\n")
    (folder / "transformers.csv").write_text("id,hv_bus,lv_bus,rating_mva\nT,EAST,EAST,40\nT,EAST,EAST,25\n")
    with pytest.raises(InputError, match="to_bus is EAST, which is the id of several substations"):
        read_region(folder)
    add(folder / "region.yaml", "files: {lines: {file: lines.csv, constants: {voltage_kv: 110}}}")
    region = read_region(folder)
    assert region.transformers[["id", "hv_bus", "lv_bus"]].to_numpy().tolist() == [
        ["T", "EAST", "EAST 2"],
        ["T 2", "EAST", "EAST 2"],
    ]
    points = region.substations.set_index("id").geometry
    assert points["EAST 2"] == points["EAST"] and "X" not in points and set(region.lines["to_bus"]) <= set(points.index)
    assert "line 8: has no position, and is left out: Nowhere" in notes(region)


@pytest.mark.parametrize("clip", [False, True])
def test_plants_outside_or_without_a_position_are_noted_with_their_capacity(folder, clip):
    rows = ["In,pv,10,,15.15,48.06", "Out,pv,60,,15.6,48.06", "At bus,pv,25,Nordau,,", "Lost,pv,5,,,"]
    (folder / "plants.csv").write_text("\n".join(["name,technology,capacity_mw,bus_id,lon,lat", *rows]))
    add(folder / "region.yaml", f"clip_plants: {str(clip).lower()}\n")
    region = read_region(folder)
    points = region.plants.set_index("name").geometry
    assert list(points.index) == (["In", "At bus"] if clip else ["In", "Out", "At bus"])
    assert points["At bus"] == region.substations.set_index("id").geometry["NORTH"]
    assert f"and is {'left out' if clip else 'kept'} (60.0 of 100.0 MW): Out." in notes(region)
    assert "has no position, and is left out (5.0 of" in notes(region)


def test_ghd_and_a_states_holidays(folder):
    edit(folder / "demand.csv", "services", "GHD")
    edit(folder / "region.yaml", "country: AT", "country: de-nw")
    region = read_region(folder)
    assert "services" in set(region.demand["sector"])
    all_saints = pd.DatetimeIndex(["2019-11-01"])
    assert [on_holiday(all_saints, code)[0] for code in (region.country, "DE-NI", "DE")] == [True, False, False]
    edit(folder / "region.yaml", "de-nw", "DE-NRW")
    with pytest.raises(InputError, match=r"must be one of DE-BB, .*DE-NW"):
        read_region(folder)
