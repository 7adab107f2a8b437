import json
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import hyflow

NAMED_QGIS = os.environ.get("HYFLOW_QGIS_PYTHON")
QGIS_PYTHON = shlex.split(NAMED_QGIS or "/usr/bin/python3")
AWKWARD = {"Westdorf": "<script>alert(1)</script>", "Mittelstadt": "=1+1", "Nordau": "</script><img src=x>"}


@pytest.fixture(scope="session")
def awkward_names():
    return sorted(AWKWARD.values())


@pytest.fixture(scope="session")
def awkward_run(tmp_path_factory):
    """A day of the starter region, whose cells have names that a page or a spreadsheet might run."""
    folder = hyflow.init(tmp_path_factory.mktemp("awkward") / "region")
    table = folder / "substations.csv"
    text = table.read_text(encoding="utf-8")
    for name, awkward in AWKWARD.items():
        text = text.replace(name, awkward)
    table.write_text(text, encoding="utf-8")
    return hyflow.run(folder, folder.parent / "run", end="2019-06-18", workers=1)


@pytest.fixture(scope="session")
def _chromium():
    browser, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (browser and driver):
        pytest.skip("chromium and chromedriver are not installed")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = browser
    for flag in ("headless", "window-size=1300,1100", "host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium does not start as root with it
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chromium:
        yield chromium


@pytest.fixture
def open_page(_chromium):
    """Opens a page until its map is drawn. Afterwards there must be no console message, and no request."""
    from selenium.webdriver.support.wait import WebDriverWait

    def open_it(path, drawn="#map .choroplethlocation"):
        _chromium.get(path.as_uri())
        WebDriverWait(_chromium, 60).until(lambda page: page.find_elements("css selector", drawn))
        return _chromium

    yield open_it
    assert _chromium.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in _chromium.get_log("performance")]
    urls = [event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"]
    assert urls and all(url.startswith(("data:", "chrome")) or url.endswith("/report.html") for url in urls)


@pytest.fixture
def open_in_qgis(tmp_path):
    """Gives what QGIS finds in a folder's project. Its pictures go to `tmp_path`."""

    def open_it(folder):
        command = [*QGIS_PYTHON, Path(__file__).with_name("render_in_qgis.py"), folder, tmp_path]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
        is_there = NAMED_QGIS or shutil.which(command[0])
        done = subprocess.run(command, capture_output=True, text=True, env=environment) if is_there else None
        if done is None or (not NAMED_QGIS and "No module named 'qgis'" in done.stderr):
            pytest.skip("needs Debian's python3-qgis, or another QGIS in HYFLOW_QGIS_PYTHON")
        assert done.returncode == 0, done.stderr
        found = json.loads(done.stdout.splitlines()[-1])  # conda's activation prints too
        assert found["invalid"] == found["errors"] == []
        return found

    return open_it
