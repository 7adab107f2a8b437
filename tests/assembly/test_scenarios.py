import runpy
from datetime import datetime
from pathlib import Path

import pytest

from hyflow.assembly.names import find_name, unique_names
from hyflow.assembly.scenario_files import load_scenario, write_scenario
from hyflow.errors import InputError
from hyflow.io.shipped import shipped_names


def test_a_scenario_states_only_what_differs(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text("extends: austria-2030\ngrowth: {cars: {smart_share: 50 %}}\npower: {new_lines: {Salzburg line: }}")
    mine, base = load_scenario(path, ["horizon=1d"]), load_scenario("austria-2030")
    assert (mine.name, mine.region, mine.horizon, mine.growth.cars.smart_share) == ("mine", "austria", "24h", 0.5)
    assert mine.growth.cars.per_household == base.growth.cars.per_household > 0
    assert mine.power.border_flows == "published"
    assert list(base.power.new_lines) == ["Salzburg line"]
    assert not mine.power.new_lines


@pytest.mark.parametrize("name", shipped_names("scenarios"))
def test_a_resolved_scenario_loads_again_from_any_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    overrides = ["series.pv=pv.csv", "fleets.house=0.1", 'equipment."St. Veit".battery.capacity_mw=500 kW']
    scenario = load_scenario(name, overrides)
    assert scenario.equipment["St. Veit"]["battery"].capacity_mw == 0.5
    (tmp_path / "elsewhere").mkdir()
    write_scenario(scenario, tmp_path / "elsewhere" / "scenario.yaml")
    monkeypatch.chdir(tmp_path.parent)
    assert load_scenario(tmp_path / "elsewhere") == scenario


def test_paths_start_at_the_file_that_names_them(tmp_path):
    (tmp_path / "base").mkdir()
    (tmp_path / "base" / "base.yaml").write_text("region: ../land\nseries: {gas_price: gas.csv, pv: 'data:pv.csv'}")
    (tmp_path / "own.yaml").write_text("extends: base/base.yaml\nseries: {gas_price: {column: spot}}")
    scenario = load_scenario(tmp_path / "own.yaml")
    assert Path(scenario.region) == tmp_path / "land"
    assert Path(scenario.series["gas_price"].file) == tmp_path / "base" / "gas.csv"
    assert (scenario.series["gas_price"].column, scenario.series["pv"].file) == ("spot", "data:pv.csv")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_date_spellings_give_one_scenario(encoding, tmp_path):
    path = tmp_path / "demo.yaml"
    path.write_bytes("extends: demo\r\nstart: 1.2.2019\r\npart: {cells: Südhafen}\r\n".encode(encoding))
    assert load_scenario(path) == load_scenario("demo", ["start=2019-02-01", "part.cells=[Südhafen]", "description=''"])


def test_an_inherited_period_gives_way():
    assert load_scenario("demo", ["start=2019-08-05"]).end == datetime(2019, 8, 12)
    assert load_scenario("demo", ["start=2019-01-26"]).end == datetime(2019, 1, 28)
    assert load_scenario("demo", ["year=2020"]).start is None


def test_all_faults_are_listed_at_once():
    with pytest.raises(InputError) as caught:
        load_scenario("demo", ["horizn=12h", "growth.cars.smart_share=2", "start=soon"])
    assert len(caught.value.faults) == 3
    assert "Did you mean horizon?" in str(caught.value)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("extends: bad.yaml", "extends itself"),
        ("extends: dmeo", "Did you mean demo"),
        ("extends: [demo]", "one scenario's name or path"),
        ("step: 1h", "region is missing"),
        ("extends: demo\nformat_version: 2", "format_version is 2"),
        ("extends: demo\nstep: 7min", "step is 7min"),
        ("extends: demo\nhorizon: 12h", "must not exceed the horizon"),
        ("extends: demo\nstep: 1h\nreplan_every: 15min", "multiple of the step"),
        ("extends: demo\nend: 2019-01-01", "must be after start"),
        ("extends: demo\nfleets: {1: x}", "fleets"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(text, complaint, tmp_path):
    (tmp_path / "bad.yaml").write_text(text)
    with pytest.raises(InputError, match=f"bad.yaml.*{complaint}"):
        load_scenario(tmp_path / "bad.yaml")


def test_names_match_however_they_are_typed():
    names = ["Wien West", "Wien Südost", "Großraming"]
    for typed in ("wien südost", "WIEN SUEDOST", "Wien-Sudost", "Wien Su\u0308dost"):
        assert find_name(typed, names, "cell") == 1
    assert find_name("grossraming", names, "cell") == 2
    with pytest.raises(InputError, match="Did you mean Wien Südost"):
        find_name("Wien Südot", names, "cell")
    assert unique_names(["Süd", "Sued", "süd"]) == ["Süd", "Sued 2", "süd 3"]


def test_the_settings_page_is_current():
    writer = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "write_settings.py"))
    assert writer["PAGE"].read_text(encoding="utf-8") == writer["page"](), "run python docs/write_settings.py"


def test_a_moved_period_stops_at_new_year():
    assert str(load_scenario("demo", ["start=31/12/2019"]).end) == "2020-01-01 00:00:00"
