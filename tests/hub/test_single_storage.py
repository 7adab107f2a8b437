"""The merit order over time against the linear programme."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from hyflow.hub.arrays import imbalance_mw, step_costs_eur
from hyflow.hub.fast.remaining_value import remaining_values
from hyflow.hub.fast.single_storage import has_single_storage, plan_single_storage
from hyflow.hub.lp.solver import NoFeasibleDispatch, solve
from hyflow.hub.tranches import markup_eur_per_h
from hyflow.model.hub import Carrier, Hub, Storage
from tests.hub.random_hubs import STEP_HOURS, STEPS, arrays, merit_order_hub, seeds


def one_store_hub(seed, kind):
    rng, hub = np.random.default_rng(seed), merit_order_hub(seed)
    store = hub.storages["lake" if "lake" in kind else "tank"]
    changes = {
        "final_level": rng.choice([0, rng.random()]) * store.capacity,
        "min_level": rng.choice([0, 0.3]) * rng.random(STEPS) * store.capacity,
        "max_charge": rng.uniform(0, 6, STEPS),
        "final_target": rng.uniform(0, 1.2) * store.capacity,
        "final_spread": 0.2,
    }
    if kind == "tranched lake":
        changes |= {"offer_rise": rng.uniform(0, 80, STEPS), "bid_fall": rng.uniform(0, 40)}
    if kind == "buffer":
        changes |= {"charge_efficiency": 1.0, "discharge_efficiency": 1.0}
    converters = {name: replace(converter, ramp_per_hour=None) for name, converter in hub.converters.items()}
    return replace(hub, converters=converters, storages={"store": replace(store, **changes)})


def objective(parameters, dispatch):
    left, target = dispatch.level_mwh[0, 0, -1], parameters.final_target[0, 0, -1]
    worth = parameters.final_value[0, 0, -1] * (1.2 * min(left, target) + 0.8 * max(left - target, 0))
    per_hour = 3000 * dispatch.unserved_mw.sum() + markup_eur_per_h(parameters, dispatch.storage_mw).sum()
    return step_costs_eur(parameters, dispatch).sum() + per_hour * STEP_HOURS - worth


@pytest.mark.parametrize("kind", ["lake", "tranched lake", "tank", "buffer"])
@settings(max_examples=120)
@given(seed=seeds)
def test_it_finds_the_solvers_optimum_or_says_that_it_did_not(kind, seed):
    parameters, state = arrays(one_store_hub(seed, kind))
    assert has_single_storage(parameters.structure)
    dispatch, (found,) = plan_single_storage(parameters, state, STEPS)
    try:
        exact = solve(parameters, state)
    except NoFeasibleDispatch:
        assert not found
        return
    if not found:  # simultaneous charging and discharging pays only with losses, and at a negative value
        assert kind != "buffer"
        return
    assert objective(parameters, dispatch) == pytest.approx(objective(parameters, exact), rel=1e-9, abs=1e-7)
    assert np.abs(imbalance_mw(parameters, dispatch)).max() < 1e-9
    before = np.concatenate([state.level_mwh, dispatch.level_mwh[..., :-1]], axis=-1)
    gain_mw = parameters.level_gain_mw(dispatch.storage_mw) + parameters.inflow - dispatch.spill_mw
    np.testing.assert_allclose(dispatch.level_mwh, before * parameters.kept + gain_mw * STEP_HOURS, atol=1e-9)
    assert (dispatch.storage_mw <= parameters.max_charge + 1e-9).all()
    assert (dispatch.storage_mw >= -parameters.max_discharge - 1e-9).all()


@given(seed=seeds)
def test_the_marginal_storage_value_is_the_slope_of_the_optimum(seed):
    hub = one_store_hub(seed, "lake")
    prices = np.random.default_rng(seed).uniform(0, 100, STEPS)
    lake = replace(hub.storages["store"], min_level=0.0, final_level="free")
    parameters, state = arrays(Hub({"electricity": Carrier(price=prices)}, storages={"lake": lake}))
    state = replace(state, level_mwh=parameters.capacity * 0.437)
    more = replace(state, level_mwh=state.level_mwh + 1e-5)
    (one, found), (other, _) = (
        plan_single_storage(parameters, state, STEPS),
        plan_single_storage(parameters, more, STEPS),
    )
    assert found.all()
    slope = (objective(parameters, one) - objective(parameters, other)) / 1e-5
    assert slope == pytest.approx(one.level_value[0, 0, 0] * parameters.kept.item(), rel=1e-4, abs=1e-4)


@given(seed=seeds)
def test_the_remaining_values_are_the_slopes_of_what_is_left_to_plan(seed):
    random = np.random.default_rng(seed)
    battery = Storage("electricity", 1.0, random.random(), 1.3, 1.7, charge_efficiency=0.9, discharge_efficiency=0.95)
    market = {"electricity": Carrier(price=random.uniform(10, 100, STEPS))}
    n, state = arrays(Hub(market, storages={"battery": replace(battery, wear_cost=3.0, final_level="free")}))
    plan, _ = plan_single_storage(n, state, STEPS)
    plan.level_value[..., -1] = 0.0  # what is left at the end is worth nothing here
    (gain,), (loss,) = remaining_values(n, plan)
    for step in range(STEPS - 1):
        rest, level_mwh = n.during(step + 1, STEPS), plan.level_mwh[..., step : step + 1]

        def cost_eur(added_mwh, rest=rest, level_mwh=level_mwh):
            replanned, _ = plan_single_storage(rest, replace(state, level_mwh=level_mwh + added_mwh), rest.steps)
            return step_costs_eur(rest, replanned).sum()

        if level_mwh.item() < 1 - 1e-4:
            assert (cost_eur(0) - cost_eur(1e-6)) / 1e-6 == pytest.approx(gain[step], abs=1e-3)
        if level_mwh.item() > 1e-4:
            assert (cost_eur(-1e-6) - cost_eur(0)) / 1e-6 == pytest.approx(loss[step], abs=1e-3)


def test_a_store_does_not_cycle_at_a_flat_price():
    hub = Hub({"electricity": Carrier(price=50.0)}, storages={"ideal": Storage("electricity", 4.0, 2.0, 1.0, 1.0)})
    dispatch, found = plan_single_storage(*arrays(hub), STEPS)
    assert found.all()
    assert not dispatch.storage_mw.any()


def test_each_tranche_runs_once_the_price_pays_its_markup():
    """Water is worth 30, and the six tranches of 10 MW ask 5, 15, ... 55 more."""
    lake = Storage("electricity", 1e4, 5e3, 0.0, 60.0, final_level="free", final_value=30.0, offer_rise=60.0)
    prices = np.array([34.0, 36, 50, 70, 84, 86])
    dispatch, _ = plan_single_storage(
        *arrays(Hub({"electricity": Carrier(price=prices)}, storages={"lake": lake})), STEPS
    )
    np.testing.assert_allclose(-dispatch.storage_mw[0, 0], [0, 10, 20, 40, 50, 60])


def test_fixing_the_directions_gives_a_sound_plan_near_the_optimum():
    lost_eur, earned_eur = [], []
    for seed in range(20):
        prices = np.random.default_rng(seed).uniform(-60, 30, STEPS)
        lake = Storage("electricity", 2.0, 2.0, 2.0, 2.0, charge_efficiency=0.7, offer_rise=3.0, bid_fall=3.0)
        parameters, state = arrays(Hub({"electricity": Carrier(price=prices)}, storages={"lake": lake}))
        if plan_single_storage(parameters, state, STEPS)[1].all():
            continue
        dispatch, found = plan_single_storage(parameters, state, STEPS, exact=False)
        assert found.all()
        gain_mwh = parameters.level_gain_mw(dispatch.storage_mw).cumsum(axis=-1) * STEP_HOURS
        np.testing.assert_allclose(dispatch.level_mwh, 2.0 + gain_mwh, atol=1e-9)
        earned_eur.append(-objective(parameters, solve(parameters, state)))
        lost_eur.append(objective(parameters, dispatch) + earned_eur[-1])
    assert len(lost_eur) > 10
    assert min(lost_eur) > -1e-7
    assert sum(lost_eur) < 0.1 * sum(earned_eur)
