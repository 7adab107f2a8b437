import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hyflow.api.hub import optimise_hub
from hyflow.errors import InfeasibleError, InputError
from hyflow.hub.arrays import step_costs_eur
from hyflow.hub.lp import sizing as lp_sizing
from hyflow.io.yaml_files import write_yaml
from hyflow.settings.case import load_case
from hyflow.studies.hub.dispatch import operate
from hyflow.studies.hub.sizing import size

MADE_UP = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "sizing_cases.py"))
BATTERY = {"carrier": "electricity", "capacity": 2, "initial_level": 1, "max_charge": 1, "max_discharge": 1}
BOILER = {"input": "gas", "outputs": {"heat": 1}, "max_input": 1}


def invest(eur, max_units=10):
    """One unit costs `eur` over four hours."""
    return {"invest": {"eur_per_year": eur * 8760 / 4, "max_units": max_units}}


def battery_case(battery, **electricity):
    electricity = {"load": 3, "price": [10, 90, 20, 80], "sell_price": 0} | electricity
    return {"step": 1, "steps": 4, "carriers": {"electricity": electricity}, "storages": {"battery": BATTERY | battery}}


def boiler_case(boiler, **heat):
    carriers = {"gas": {"price": 10}, "heat": {"load": [1, 2, 4, 8], "price": 50, "max_export": 0} | heat}
    return {"step": 1, "steps": 4, "carriers": carriers, "converters": {"boiler": BOILER | boiler}}


def notes_of(result):
    return " ".join(note.text for note in result.notes if note.topic == "sizing")


def cost_at(case, units):
    """The cost at fixed sizes, by the ordinary solver."""
    try:
        operation = operate(case.built(units))
    except InfeasibleError:
        return np.inf
    years = case.settings.steps * case.settings.step / 8760
    invest_eur = sum(units[name] * terms.eur_per_year * years for name, terms in case.investments.items())
    return step_costs_eur(operation.parameters, operation.dispatch).sum() + invest_eur


def test_the_command_says_what_is_built(hyflow_cli, tmp_path):
    """A unit saves 140 EUR until three cover the load."""
    write_yaml(case := tmp_path / "site.yaml", battery_case(invest(100)))
    write_yaml(other := tmp_path / "fixed.yaml", battery_case({}))
    status, printed = hyflow_cli("hub", case, "--out", tmp_path / "out", "--no-plots", "--versus", other)
    assert status == 0
    assert "battery: 3 units, 6 MWh, 3 MW in, 3 MW out" in printed
    summary, table = json.loads((tmp_path / "out/summary.json").read_text()), pd.read_csv(tmp_path / "out/dispatch.csv")
    assert summary["units"] == {"battery": 3}
    assert [summary["cost_eur"], table["cost_eur"].sum()] == pytest.approx([600 - 3 * 140 + 300] * 2)
    assert [summary["band_min_mw"], summary["band_max_mw"], summary["invest_eur"]] == pytest.approx([-3, 3, 300])
    assert list(table["battery.level_mwh"]) == pytest.approx([6, 3, 6, 3])
    assert "units" not in json.loads((tmp_path / "out/versus/summary.json").read_text())
    comparison = pd.read_csv(tmp_path / "out/comparison.csv", index_col="figure")
    assert list(comparison.loc["units.battery"]) == [3, 0, -3]


@pytest.mark.parametrize(
    ("eur", "most", "units"), [(20, 10, 8), (60, 10, 4), (100, 1e6, 2), (200, 10, 0), (20, 2.5, 2.5), (20, 0, 0)]
)
def test_a_converter_follows_the_screening_curve(eur, most, units):
    """A MW saves 40 EUR in each hour in which it is needed."""
    result = optimise_hub(boiler_case(invest(eur, most)))
    assert result.summary["units"] == pytest.approx({"boiler": units})
    assert result.summary["cost_eur"] == pytest.approx(750 - 40 * np.minimum([1, 2, 4, 8], units).sum() + eur * units)
    assert ("max_units" in notes_of(result)) == (units == 2.5)


def test_a_first_charge_that_pays_for_a_store_is_noted_and_a_terminal_value_does_not_pay():
    free = optimise_hub(battery_case(invest(30) | {"final_level": "free"}, price=50))
    assert free.summary["units"] == {"battery": 10}
    assert "ends 10 MWh below" in notes_of(free)
    assert size(load_case(battery_case(invest(30), price=50))).units == {"battery": 0}
    valued = invest(30) | {"final_level": "free", "final_value": 50, "final_target": 1, "final_spread": 0.1}
    assert size(load_case(battery_case(valued, price=50))).units == {"battery": 0}


STORE_AS_DUMP = boiler_case({"min_input": 2.2, "max_input": 3}, load=[2, 2, 2, 2]) | {
    "storages": {"tank": BATTERY | {"carrier": "heat", "charge_efficiency": 0.5} | invest(30, 2)}
}
SCANNED = {
    "least stable input": boiler_case(invest(15) | {"min_stable_input": 0.5}),
    "start ramp": boiler_case(invest(5) | {"min_stable_input": 0.4, "ramp_per_hour": 0.2, "previous_input": 0}),
    "ramp from before": boiler_case(invest(15) | {"ramp_per_hour": 0.25, "previous_input": 0.5}),
    "least charge": battery_case(invest(60) | {"min_discharge": 0.8}, load=[3, 2, 3, 4], max_export=0),
    "no cycling at once": STORE_AS_DUMP,
    "feed-in above the price": battery_case(invest(100), load=1, sell_price=70, max_import=6),
    "schedule": battery_case(invest(100) | {"schedule": [1, -1, 0.5, -0.5]}),
    "pin": battery_case(invest(200)) | {"first_exchange": 5},
    "appliance": battery_case(invest(50), load=0) | {"appliances": {"oven": {"kind": "shiftable", "profile": [2, 2]}}},
}


@pytest.mark.parametrize("name", SCANNED)
def test_no_fixed_size_costs_less(name):
    case = load_case(SCANNED[name])
    sizing, ((device, terms),) = size(case), case.investments.items()
    assert sizing.units[device] > 0
    assert (sizing.gap_eur, sizing.departures) == (0, ())
    assert sizing.planned_cost_eur == pytest.approx(cost_at(case, sizing.units))
    scan = [cost_at(case, {device: units}) for units in np.linspace(0, terms.max_units, 11)[1:]]
    assert sizing.planned_cost_eur <= min(scan) + 1e-6


@pytest.mark.parametrize(
    ("seed", "cost_eur", "units"),
    [(2, 791.8447, [9.964048, 0, 2.664632, 2.383997]), (5, 15471.3781, [3.059261, 1.314120, 5.717312, 1.271309])],
)
def test_random_cases_have_the_optimum_of_pypsa(seed, cost_eur, units, monkeypatch):
    """The figures are PyPSA 1.2.4's, from `benchmarks/sizing_against_pypsa.py --each`."""
    monkeypatch.setattr(lp_sizing, "_DIRECT_STEPS", 0)  # as a year is sized
    case = load_case(MADE_UP["random_case"](seed))
    sizing = size(case)
    assert list(sizing.units.values()) == pytest.approx(units, abs=1e-6)
    assert [sizing.planned_cost_eur, cost_at(case, sizing.units)] == pytest.approx([cost_eur] * 2, abs=1e-4)


def test_cutting_planes_cope_with_sizes_that_are_infeasible(monkeypatch):
    monkeypatch.setattr(lp_sizing, "_DIRECT_STEPS", 0)
    assert size(load_case(boiler_case(invest(20, 100), price=None))).units == pytest.approx({"boiler": 8})
    with pytest.raises(InfeasibleError, match=r"(?s)no sizes up to max_units.*step 4: 2 MW are missing"):
        size(load_case(boiler_case(invest(20, 6), price=None)))


def test_a_long_case_says_what_it_left_out_and_how_much_that_may_cost(monkeypatch):
    on_off, premium = SCANNED["least stable input"], load_case(SCANNED["feed-in above the price"])
    best_eur = size(premium).planned_cost_eur
    monkeypatch.setattr(lp_sizing, "MAX_SEARCHED_DECISIONS", 0)
    result = optimise_hub(on_off)
    assert "without least powers" in notes_of(result)
    assert result.summary["sizing"]["planned_cost_eur"] == pytest.approx(150 + 8 * 15)
    assert result.summary["cost_eur"] == pytest.approx(150 + 8 * 15 + 3 * 40)
    sizing = size(premium)
    assert sizing.planned_cost_eur - sizing.gap_eur - 1e-6 <= best_eur <= sizing.planned_cost_eur + 1e-6


def test_sizes_are_chosen_with_foresight_and_operated_as_the_case_says():
    ruled = optimise_hub(battery_case(invest(100)) | {"strategy": "own_load"})
    assert ruled.summary["units"] == {"battery": 3}
    assert ruled.summary["cost_eur"] == pytest.approx(570 + 300)
    assert "with battery on the market, for 480.00 EUR" in notes_of(ruled)
    rolling = optimise_hub(battery_case(invest(100)) | {"horizon": "2h"})
    assert (rolling.summary["units"], rolling.summary["windows"]) == ({"battery": 3}, 3)
    assert "perfect foresight" in notes_of(rolling)


def test_costs_may_carry_their_unit():
    case = load_case(battery_case({"invest": {"eur_per_year": "50000 EUR/a", "max_units": "4"}}))
    assert case.investments["battery"].model_dump() == {"eur_per_year": 50000, "max_units": 4}


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        (battery_case({"invest": {"eur_per_year": 5}}), "storages.battery.invest.max_units"),
        (battery_case({"invest": {"eur_per_year": 5, "max_unit": 3}}), "max_units"),
        (battery_case({"invest": {"eur_per_year": "5 MW", "max_units": 3}}), "cannot be converted"),
        (battery_case(invest(-1)), "invest.eur_per_year"),
        (battery_case(invest(1, -1)), "invest.max_units"),
        (battery_case(invest(1, float("inf"))), "invest.max_units"),
        (battery_case(invest(1, 1e9)), r"at most 5e\+08"),
        (boiler_case(invest(1) | {"max_input": 0}), "nothing to multiply"),
        (battery_case({}) | {"flexible_loads": {"pv": invest(1)}}, "only converters and storages"),
        (
            battery_case(invest(1), price=1)
            | {"steps": 110_000, "converters": {}}
            | {"carriers": {name: {"price": 1} for name in ("electricity", *"abcde")}},
            "to size over",
        ),
    ],
)
def test_bad_input_is_refused(case, fault):
    with pytest.raises(InputError, match=fault):
        optimise_hub(case)


def test_sizes_whose_search_was_cut_short_are_operated_within_a_gap(monkeypatch):
    load = np.random.default_rng(0).uniform(1, 4, 12).round(2).tolist()
    engine = {"input": "gas", "outputs": {"electricity": 0.4}, "max_input": 2, "min_stable_input": 1.9}
    store = {"carrier": "electricity", "capacity": 1, "max_charge": 1, "max_discharge": 1, "initial_level": 0.5}
    case = {
        "step": "1h",
        "steps": 12,
        "carriers": {"electricity": {"load": load, "price": 200, "sell_price": 0}, "gas": {"price": 40}},
        "converters": {"engine": engine | {"invest": {"eur_per_year": 1e5, "max_units": 10}}},
        "storages": {"battery": store | {"invest": {"eur_per_year": 1e5, "max_units": 10}}},
    }
    monkeypatch.setattr(lp_sizing, "_MOST_NODES", 1)
    result = optimise_hub(case)
    sizing = result.summary["sizing"]
    assert result.case.settings.gap == 0.002 and "cut short" in notes_of(result)
    least_eur = sizing["planned_cost_eur"] - sizing["gap_eur"]
    assert least_eur - 1e-6 <= result.summary["cost_eur"] <= 1.002 * sizing["planned_cost_eur"]
