import numpy as np
import pytest

import hyflow
from hyflow.hub.batch import Batch
from hyflow.model.hub import Carrier, Hub, Storage
from hyflow.simulation.market.planner import Request, plan
from hyflow.simulation.redispatch.delivery import Delivery
from hyflow.simulation.workers import InProcess

QUICK = {"step": "1h", "flows": {"power": False, "gas": False, "heat": False}, "end": "2019-01-24"}
RULE = {"planning.strategy": "own_load"}
BATTERIES = {"growth.batteries.household_share": 1}


def run(folder, *settings):
    merged = {key: value for each in (QUICK, *settings) for key, value in each.items()}
    return hyflow.run("demo", folder, overrides=merged, workers=1)


def test_the_grid_is_offered_the_whole_band(tmp_path, monkeypatch):
    offered_mw, look_at = {}, Delivery.look_at

    def record(delivery, step):
        drift_mw = look_at(delivery, step)
        offered_mw[step] = offered_mw.get(step, 0) + delivery.offers().headroom_mw.sum()
        return drift_mw

    monkeypatch.setattr(Delivery, "look_at", record)
    totals = run(tmp_path, RULE, BATTERIES, {"end": "2019-01-22", "clearing.margin": 0.6}).series("totals")
    band_mw = (totals["band_max_mw"] - totals["band_min_mw"]).to_numpy()
    assert len(offered_mw) > 12
    np.testing.assert_allclose(list(offered_mw.values()), band_mw[list(offered_mw)], rtol=1e-6)


def test_pooled_heat_burns_the_gas_that_it_does_on_the_market(tmp_path):
    pooled = {"heating.pooled": True, "clearing.enabled": False}
    market, rule = run(tmp_path / "market", pooled), run(tmp_path / "rule", pooled, RULE)
    assert rule.summary["energy_gwh"]["gas_use"] == pytest.approx(market.summary["energy_gwh"]["gas_use"], rel=0.01)


def test_a_cells_batteries_do_what_they_do_in_its_hub_case(tmp_path):
    second = {"equipment.Windkamm.battery": {"capacity_mw": 8, "storage_mwh": 60}, "heating.buffer_hours": 0}
    settings = BATTERIES | second
    region = run(tmp_path / "region", settings, RULE, {"clearing.enabled": False})
    overrides = [f"{key}={value}" for key, value in (settings | {"step": "1h"}).items()]
    hyflow.study_cell("demo", "Windkamm", tmp_path / "cell", duration="72h", overrides=overrides, plots=False)
    case = hyflow.optimise_hub(tmp_path / "cell" / "case.yaml", overrides=["strategy=own_load"], plots=False)
    flex_mw = region.series("flex_mw")["Windkamm"].to_numpy()
    assert flex_mw.min() < -0.5 < 0.5 < flex_mw.max()
    np.testing.assert_allclose(flex_mw, case.dispatch["flex_mw"], atol=1e-3)


def test_buffers_and_cars_ignore_the_price(tmp_path):
    cars = {"growth.cars": {"per_household": 1, "smart_share": 1}, "clearing.enabled": False}
    usual, wild = (
        run(tmp_path / str(factor), RULE, cars, {"prices.electricity_spread": factor, "prices.electricity_offset": 200})
        for factor in (1, 3)
    )
    np.testing.assert_allclose(usual.series("flex_mw")["Neustadt"], wild.series("flex_mw")["Neustadt"], atol=1e-6)
    assert usual.summary["energy_gwh"]["unserved"] == 0


def test_a_store_that_cannot_reach_its_final_level_comes_as_near_as_it_can():
    store = Storage("electricity", 100.0, 10.0, max_charge=2.0, max_discharge=5.0, final_level=50.0)
    batch = Batch([Hub({"electricity": Carrier(price=40.0)}, storages={"battery": store})], 1.0)
    (planned,) = plan([Request(batch.parameters(0, 6), batch.initial_state, 6)], InProcess())
    assert planned.relaxed.all()
    assert planned.dispatch.level_mwh[0, 0, -1] == pytest.approx(10 + 6 * 2)
