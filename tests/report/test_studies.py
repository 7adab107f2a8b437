import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pyogrio
import pytest

from hyflow.errors import InputError
from hyflow.report.studies import StudyChart, StudyMap, StudyPage, StudyTable, StudyView, write_study
from hyflow.report.studies.chart_data import chart_data
from hyflow.results.run import Run

TAG = "</script><img src=x> $title & \x07"
FIRM = StudyView("firm_mw", "Firm", "MW", edges=(10,))
CHANGE = StudyView("change", "Change", "points", "diverging")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def study(awkward_run, tmp_path_factory):
    """Made-up values of every kind, in a folder that has been moved since it was written."""
    cells, lines = (awkward_run.layer(name)["name"] for name in ("cells", "lines"))
    firm = np.resize([5, np.inf, np.nan, 50], len(cells))
    by_cell = pd.DataFrame({"firm_mw": firm, "equal": 3.0, "limited_by": TAG}, cells).iloc[::-1]
    by_branch = pd.DataFrame({"change": np.resize([-4.0, 4.0], len(lines) + 1)}, [*lines, "not in the run"])
    page = StudyPage(
        TAG,
        [TAG],
        [(TAG, 1234.5, "EUR"), ("Payback", None, "years")],
        [
            StudyMap("capacity", "Capacity", "cells", by_cell, [FIRM, StudyView("equal", "Equal")]),
            StudyMap("lines", "Branches", "lines", by_branch, [CHANGE], drawn_with="capacity"),
            StudyMap("pipes", "Pipes", "gas_pipes", by_branch, [CHANGE]),
            StudyMap("site", TAG, "cells", pd.DataFrame(index=cells[:1])),
        ],
        [
            StudyChart(TAG, TAG, by_cell[["firm_mw"]].rename(columns={"firm_mw": TAG}), "bars"),
            StudyChart("Load", "MW", awkward_run.series("totals", columns=["load_mw"])),
            StudyChart("Nothing", "MW", pd.DataFrame()),
        ],
        [StudyTable(TAG, pd.DataFrame({TAG: [TAG] * 30}), "all rows.csv"), StudyTable("Nothing", pd.DataFrame())],
        [TAG],
        [TAG],
    )
    folder, before = tmp_path_factory.mktemp("study"), contents(awkward_run.folder)
    write_study(folder / "first", awkward_run, page)
    assert contents(awkward_run.folder) == before
    return shutil.move(folder / "first", folder / "moved"), by_cell


def firm_classes(by_cell):
    names = {5: "up to 10", 50: "over 10", np.inf: "unlimited"}
    return Counter(names.get(value, "no value") for value in by_cell["firm_mw"])


def test_the_values_lie_on_the_shapes_of_their_names(study, awkward_run):
    folder, by_cell = study
    layer = pyogrio.read_dataframe(folder / "hyflow.gpkg", "capacity").set_index("name")
    np.testing.assert_array_equal(layer["firm_mw"], by_cell["firm_mw"][layer.index])
    assert layer.geom_equals(awkward_run.layer("cells").set_index("name")).all()
    assert pyogrio.read_dataframe(folder / "hyflow.gpkg", "pipes").empty


def test_qgis_puts_every_value_into_its_class(study, open_in_qgis):
    folder, by_cell = study
    found = open_in_qgis(folder)
    assert found["shown"] == ["Change (points)", "Lines", "Cells", "Firm (MW)"]
    assert found["classes"]["Capacity/Firm (MW)"] == firm_classes(by_cell)
    assert found["classes"]["Capacity/Equal"] == {"3": len(by_cell)}
    assert set(found["classes"]["Branches/Change (points)"]) == {"-4", "+4"}
    assert found["stored"]["capacity"]["aliases"]["firm_mw"] == "Firm (MW)"


def test_the_page_shows_text_as_text_and_answers_the_pointer(study, open_page):
    from selenium.webdriver import ActionChains, Keys
    from selenium.webdriver.support.select import Select

    folder, by_cell = study
    page = open_page(folder / "report.html", ".barlayer .point")

    def every(selector):
        return page.find_elements("css selector", selector)

    assert not every("img") and every("h1")[0].text.startswith(TAG[:-2])
    assert "made up" in every(".warning")[0].text
    assert [tile.text for tile in every(".tiles b")] == ["1,234 EUR", "no value"]
    assert (len(every(".picture")), len(every(".js-plotly-plot")), len(every(".rows td"))) == (2, 2, 20)
    assert every("p a")[0].get_attribute("href") == (folder / "all rows.csv").as_uri()
    legend = {entry.get_attribute("textContent") for entry in every(".legend div:first-child > span")}
    assert legend >= {f"{label}({count})" for label, count in firm_classes(by_cell).items()}

    name = by_cell.index[np.isinf(by_cell["firm_mw"])][0]
    every(".picture input")[0].send_keys(name, Keys.ENTER)
    assert all(text in every(".tip")[0].text for text in (name, "unlimited", TAG[:-2]))
    Select(every("select")[0]).select_by_visible_text("Equal")
    assert every(".legend b")[0].text == "Equal" and not every(".tip")[0].is_displayed()
    ActionChains(page).move_to_element(every("canvas")[0]).double_click().move_by_offset(1, 1).perform()
    assert every(".tip")[0].is_displayed()


def test_a_long_series_becomes_means_in_local_time(awkward_run):
    index = pd.date_range("2018-12-31 23:00", periods=35040, freq="15min", tz="UTC")
    chart = chart_data(awkward_run, StudyChart("Load", "MW", pd.DataFrame({"Load": np.arange(35040) % 2}, index)))
    (trace,) = chart["data"]
    assert chart["title"] == "Load, means over 12h"
    assert trace["x"][0] == "2019-01-01 00:00" and set(trace["y"]) == {0.5}


def test_a_drawing_is_called_one_and_a_page_without_charts_is_small(study, awkward_run, tmp_path, open_page):
    note = {"topic": "drawing", "text": "net.json has no coordinates to speak of, so its map is a drawing."}
    run = Run(awkward_run.folder, {**awkward_run.summary, "notes": [note]})
    write_study(tmp_path, run, StudyPage("Net", maps=[StudyMap("capacity", "Capacity", "cells", study[1], [FIRM])]))
    assert note["text"] in open_page(tmp_path / "report.html", ".legend b").find_element("tag name", "body").text
    assert (tmp_path / "report.html").stat().st_size < 100_000
    assert "projectCrs" not in (tmp_path / "hyflow.qgs").read_text(encoding="utf-8")
    assert "projectCrs" in (study[0] / "hyflow.qgs").read_text(encoding="utf-8")


def test_the_runs_own_folder_is_refused(awkward_run):
    with pytest.raises(InputError, match="holds the run itself"):
        write_study(awkward_run.folder / "series" / "..", awkward_run, StudyPage("Study"))
