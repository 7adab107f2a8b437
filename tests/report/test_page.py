import csv
import re

import geopandas as gpd
import numpy as np
import pytest

import hyflow


def text_of(page, selector):
    return page.find_element("css selector", selector).get_attribute("textContent")


def test_the_page_leads_with_the_answer(demo_run, open_page):
    page = open_page(demo_run.folder / "report.html")
    assert float(text_of(page, ".tiles b")) == pytest.approx(demo_run.summary["cost_eur"] / 1e6, rel=5e-3)
    assert "made up" in text_of(page, ".warning")
    assert len(page.find_elements("css selector", "#map .choroplethlocation")) == demo_run.summary["cells"]
    assert len(page.find_elements("css selector", "#charts .js-plotly-plot")) == 6
    assert len(page.find_elements("css selector", "#prices .js-plotly-plot")) == 2
    assert "Gas import" in text_of(page, "#sankeys")


def test_a_click_on_a_cell_shows_its_band(demo_run, open_page):
    from selenium.webdriver import ActionChains

    page = open_page(demo_run.folder / "report.html")
    names = list(demo_run.layer("cells")["name"])
    position = names.index("Altstadt")
    assert text_of(page, "#cell-name") != "Altstadt"
    shape = page.find_elements("css selector", "#map .choroplethlocation")[position]
    ActionChains(page).move_to_element(shape).pause(0.5).click().pause(0.5).perform()
    assert text_of(page, "#cell-name") == "Altstadt"
    drawn = page.execute_script("return document.querySelector('#cell-panel .js-plotly-plot').data[1].y")
    np.testing.assert_allclose(drawn, demo_run.series("band_max_mw")["Altstadt"], atol=0.01)
    devices = demo_run.devices.query("cell == 'Altstadt'").set_index("device")
    rows = page.execute_script(
        "return [...document.querySelectorAll('.devices tr')].map(row => [...row.cells].map(cell => cell.textContent))"
    )
    earnings = {row[0]: float(row[1].replace(",", "")) for row in rows[1:]}
    assert len(earnings) == len(devices)
    assert earnings["Heat buffer"] == pytest.approx(devices.at["heat_buffer", "earnings_eur"], rel=5e-3)
    bars = page.execute_script("return document.querySelectorAll('#cell-panel .js-plotly-plot')[1].data.map(d => d.y)")
    exchange_mw = demo_run.series("exchange_mw")["Altstadt"].resample("h").mean()
    np.testing.assert_allclose(np.sum(bars, axis=0), exchange_mw, atol=0.01 * exchange_mw.max())
    shown = page.execute_script("return document.body.innerText")
    assert "Run of river" in shown and not re.search("run_of_river|heat_pump|storage_hydro|_demand", shown)


def test_the_map_moves_through_the_week_and_to_a_city(demo_run, open_page):
    from selenium.webdriver import Keys
    from selenium.webdriver.support.select import Select
    from selenium.webdriver.support.wait import WebDriverWait

    page = open_page(demo_run.folder / "report.html")
    slider = page.find_element("id", "time")
    slider.send_keys(Keys.END, Keys.LEFT, Keys.LEFT)
    assert "2019-01-27 21:00" in text_of(page, "#now")
    cells, *grids = page.execute_script("return document.getElementById('map').data.map(d => [d.name, d.z, d.lon])")
    np.testing.assert_allclose(cells[1], demo_run.series("exchange_mw").iloc[-12:-8].mean(), atol=0.01)
    loading = demo_run.series("line_loading_percent")[demo_run.layer("lines")["name"]]
    lines = {name: points.count(None) for name, _, points in grids}
    assert lines["Lines up to 50 %"] == (loading.iloc[-12:-8].max() <= 50).sum() > (loading.max() <= 50).sum()
    page.find_element("id", "play").click()
    WebDriverWait(page, 20).until(lambda page: "23:00" in text_of(page, "#now") and text_of(page, "#play") == "Play")

    def drawn_width():
        return page.execute_script("return document.querySelector('#map .choroplethlayer').getBBox().width")

    before, towns = drawn_width(), demo_run.layer("municipalities")
    Select(page.find_element("id", "place")).select_by_visible_text(towns.at[towns["population"].idxmax(), "name"])
    assert drawn_width() > 2 * before


def test_the_page_fits_a_phone(demo_run, open_page, _chromium):
    phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True}
    _chromium.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        page = open_page(demo_run.folder / "report.html")
        assert page.execute_script("return document.documentElement.scrollWidth") == 390
    finally:
        _chromium.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_names_stay_text_in_the_page(awkward_run, awkward_names, open_page):
    from selenium.webdriver.support.select import Select

    page = open_page(awkward_run.folder / "report.html")
    for name in awkward_names:
        Select(page.find_element("id", "cell")).select_by_visible_text(name)
        assert text_of(page, "#cell-name") == name
    assert len(page.find_elements("css selector", "script")) == 3
    assert not page.find_elements("css selector", "img")


def test_names_stay_text_in_csv_and_geojson(awkward_run, awkward_names, hyflow_cli):
    assert hyflow_cli("report", awkward_run.folder, "--format", "csv", "--format", "geojson")[0] == 0
    with (awkward_run.folder / "csv" / "cells.csv").open(encoding="utf-8") as file:
        names = {row["name"] for row in csv.DictReader(file)}
    assert "'=1+1" in names and "=1+1" not in names
    shapes = gpd.read_file(awkward_run.folder / "geojson" / "cells.geojson")
    assert set(awkward_names) < set(shapes["name"])
    assert shapes.total_bounds == pytest.approx([15, 48, 15.3, 48.2], abs=0.2)


def test_two_runs_side_by_side(tmp_path, open_page):
    day = hyflow.load_scenario("demo", {"end": "2019-01-22", "flows.gas": False, "flows.heat": False})
    grown = hyflow.load_scenario(day, {"growth.batteries.household_share": 1})
    by_rule = hyflow.load_scenario(grown, {"planning.strategy": "own_load"})
    runs = [
        hyflow.run(scenario, tmp_path / name, workers=1)
        for name, scenario in zip("abc", (day, grown, by_rule), strict=True)
    ]
    table = hyflow.compare(*runs[:2], tmp_path / "change", without_market=runs[2])
    costs = [finished.summary["cost_eur"] / 1e6 for finished in runs]
    assert list(table.loc["Net cost (million EUR)"]) == pytest.approx(
        [costs[0], costs[1], costs[1] - costs[0], costs[1] - costs[2]]
    )
    assert table.loc["Mean band width (MW)", "Change"] > 0
    with (tmp_path / "change" / "cells.csv").open(encoding="utf-8") as file:
        by_cell = sum(float(row["Change"]) for row in csv.DictReader(file) if row["figure"] == "cost_eur")
    assert by_cell == pytest.approx(1e6 * (costs[1] - costs[0]), rel=1e-3)
    assert "→" in text_of(open_page(tmp_path / "change" / "report.html"), ".tiles b")


def test_runs_of_other_lengths_are_not_compared(demo_run, awkward_run, tmp_path, hyflow_cli):
    status, printed = hyflow_cli("compare", demo_run.folder, awkward_run.folder, "--out", tmp_path)
    assert status == 2 and "168 and 24 hours" in printed


def test_a_chart_for_notebooks(demo_run):
    load = next(trace for trace in hyflow.plot(demo_run).data if trace.name == "Load and losses")
    energy = demo_run.summary["energy_gwh"]
    assert np.mean(load.y) * 168 / 1e3 == pytest.approx(energy["load"] + energy["losses"], rel=1e-4)
