"""What `outages` names, and what it leaves as it is."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.system import assemble
from hyflow.errors import InputError
from hyflow.grids.power.islands import Islands
from hyflow.regions.demo import build_region
from hyflow.simulation.base_trade import base_scenario

LINE, TIE = "Kreuzfeld - Neustadt 110 kV", "West border 1 - Kreuzfeld 380 kV"
BATTERY = {"battery": {"capacity_mw": 10, "storage_mwh": 20}}


@pytest.fixture(scope="module")
def region():
    return build_region()


def build(region, outages, **settings):
    overrides = {"step": "1h", "outages": outages} | {key.replace("__", "."): value for key, value in settings.items()}
    return assemble(region, load_scenario("demo", overrides))


def notes(built, topic="outages"):
    return " ".join(note.text for note in built.notes if note.topic == topic)


def test_a_branch_is_out_in_every_step_that_its_outage_reaches_into(region):
    spell = {"start": "2019-01-22 08:20", "end": "2019-01-22 10:10", "circuits": 1}
    built = build(region, {"kreuzfeld-neustadt 110kv": spell, "Kreuzfeld transformer": {"end": "2019-01-02"}})
    grid, line = built.system.power, built.system.power.branch_names.index(LINE)
    hours = pd.date_range("2019-01-22 07:00", periods=5, freq="h", tz=region.timezone)
    assert [grid.at(hour).branches.circuits[line] for hour in hours] == [2, 1, 1, 1, 2]
    assert list(grid.at(built.system.index[0]).branches.in_service[-2:]) == [False, True]
    assert grid.at(hours[0]).branches.in_service.all()
    assert "(1 of 2 circuits): out of service from 2019-01-22 08:00 to 2019-01-22 11:00, in whole steps" in notes(built)


def test_outages_leave_the_inferred_grids_and_the_borders_as_they_are(region):
    inferring = {"power__reinforcement": {"enabled": True, "max_loading": 0.3}}
    intact = build(region, {}, **inferring)
    names = (LINE, TIE, "Werksviertel combined cycle", "Salzgrub gas store", "Gartenstadt incinerator")
    broken = build(region, {name: {} for name in names}, **inferring)
    assert len(intact.layers["reinforcements"])
    for layer in ("reinforcements", "lines", "gas_pipes", "heat_pipes"):
        pd.testing.assert_frame_equal(broken.layers[layer], intact.layers[layer])
    assert_array_equal(broken.system.power.border_shares, intact.system.power.border_shares)
    boilers = [built.layers["equipment"].query("device.str.endswith('boiler')") for built in (intact, broken)]
    assert_allclose(*(table["max_mw"] for table in boilers))


@pytest.mark.parametrize(
    ("outages", "message"),
    [
        (
            {"Hochsee": {}},
            "Hochsee: no such line, .* or gas pipe. Did you mean Hochsee - .* or Hochsee reservoir",
        ),
        ({"Kreuzfeld transfromer": {}}, "Did you mean Kreuzfeld transformer"),
        ({"Altstadt | Hochsee reservoir": {}}, r"Did you mean Hochsee \| Hochsee reservoir"),
        ({LINE: {"circuits": 3}}, "kV.circuits is 3, but .* has 2 circuits"),
        ({"Lindach weir": {"circuits": 1}}, "Lindach weir.circuits: Lindach weir is a plant"),
        ({LINE: {"start": "2019-02-02", "end": "2019-02-02"}}, "end is 2019-02-02 00:00, but must be after"),
        ({LINE: {"start": "2030-02-02"}}, "starts at 2030-02-02 00:00, but the series run from 2019-01-01"),
        ({LINE: {"start": "2019-03-31 02:30"}}, "kV.start: the clocks .* skip"),
    ],
)
def test_a_bad_outage_names_its_setting(region, outages, message):
    with pytest.raises(InputError, match=message):
        build(region, outages)


def test_a_name_of_both_a_line_and_a_plant_must_be_written_in_full(region):
    twins = replace(region, plants=region.plants.replace({"name": {"Lindach weir": LINE}}))
    with pytest.raises(InputError, match=rf"ambiguous. Write one of `line \| {LINE}`, `Lindach \| {LINE}`"):
        build(twins, {LINE: {}})
    assert len(build(twins, {f"line | {LINE}": {}}).system.power.outages) == 1
    plant = build(twins, {f"Lindach | {LINE}": {}})
    assert not plant.system.power.outages
    assert "60.0 MW in Lindach" in notes(plant)


def test_a_name_means_all_plants_that_bear_it_unless_a_cell_is_named(region):
    def batteries_mw(built):
        return built.layers["equipment"].query("device == 'battery'").set_index("cell")["max_mw"].to_dict()

    equipment = {"Altstadt": BATTERY, "Auwald": BATTERY}
    both = build(region, {"battery": {}}, equipment=equipment)
    assert batteries_mw(both) == {"Altstadt": 0, "Auwald": 0}
    assert "All 2 plants named battery" in notes(both)
    assert batteries_mw(build(region, {"Auwald | battery": {}}, equipment=equipment)) == {"Altstadt": 10, "Auwald": 0}


def test_a_name_with_a_dot_can_be_set(region):
    overrides = ["step=1h", 'equipment.Auwald."St. Anna"={technology: pv, capacity_mw: 5}', 'outages."St. Anna"={}']
    assert "St. Anna (5.0 MW in Auwald): out of service throughout" in notes(
        assemble(region, load_scenario("demo", overrides))
    )


def test_the_years_plan_does_not_draw_on_a_reservoir_that_is_out(region):
    def level_mwh(outages):
        system = build(region, outages).system
        level = system.profiles.evaluate(system.seasonal_levels["Hochsee", "Hochsee reservoir"])
        return pd.Series(level, system.index)["2019-02-02":"2019-02-26"]

    assert level_mwh({}).diff().min() < -10
    assert level_mwh({"Hochsee reservoir": {"start": "2019-02-01", "end": "2019-03-01"}}).diff().min() >= -1e-6


def test_a_subregion_leaves_out_what_lies_outside_but_not_what_is_misspelt(region):
    part, inside = {"part__cells": ["Hochsee", "Windkamm"]}, "Hochsee - Windkamm 110 kV"
    changes = {LINE: {"open": True}, inside: {"max_i_ka": 1.0}}
    built = build(region, {LINE: {}, "Lindach weir": {}, inside: {"circuits": 1}}, power__branches=changes, **part)
    grid = built.system.power
    assert [grid.branch_names[outage.branch] for outage in grid.outages] == [inside]
    assert grid.branches.rating_mva[grid.branch_names.index(inside)] == pytest.approx(2 * 110 * 3**0.5)
    assert notes(built).count("outside the subregion") == 2
    assert f"outside the subregion: {LINE}" in notes(built, "part")
    with pytest.raises(InputError, match="Did you mean Lindach weir"):
        build(region, {"Lindach wier": {}}, **part)
    with pytest.raises(InputError, match=r"power\.branches: Kreuzfeld - Neustat: no such"):
        build(region, {}, power__branches={"Kreuzfeld - Neustat": {"open": True}}, **part)


def test_a_subregions_branches_keep_their_names(region):
    same = replace(region, lines=region.lines.assign(name="Line"))
    grid = build(same, {"Line 14": {}, "Line 2": {}}, part__cells=["Hochsee"]).system.power
    assert [grid.branch_names[outage.branch] for outage in grid.outages] == ["Line 14"]


def test_a_subregion_is_joined_over_closed_branches(region):
    built = build(region, {}, power__branches={LINE: {"open": True}}, part__cells=["Kreuzfeld", "Neustadt"])
    islands = Islands(built.system.power)
    assert len(np.unique(islands.of_bus)) == 1
    assert islands.live.all()


def test_the_base_scenario_has_no_outages():
    assert not base_scenario(load_scenario("demo", {"outages": {LINE: {}}})).outages
