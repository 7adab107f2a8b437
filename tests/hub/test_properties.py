"""What must hold for any hub."""

from dataclasses import replace
from itertools import groupby

import highspy
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hyflow.hub.arrays import imbalance_mw, state_after, states_along, step_costs_eur
from hyflow.hub.band.edges import array_band, band, solved_band
from hyflow.hub.batch import Batch
from hyflow.hub.fast.merit_order import MeritOrder
from hyflow.hub.fast.offers import HubSteps
from hyflow.hub.lp.compiled_model import compiled_model
from hyflow.hub.lp.formulation import formulate
from hyflow.hub.lp.model_builder import ValueBuilder
from hyflow.hub.lp.solver import NoFeasibleDispatch, solve
from hyflow.hub.sub_hubs import open_carriers, split, without_idle_limits
from hyflow.model.values import Profiles
from tests.hub.random_hubs import STEP_HOURS, STEPS, arrays, coupled_hub, merit_order_hub, seeds, switching_hub

EVERY_KIND = pytest.mark.parametrize("make", [merit_order_hub, coupled_hub, switching_hub])
few = settings(max_examples=10)


def objective(parameters, dispatch):
    left = (dispatch.level_mwh * parameters.final_value)[..., -1].sum()
    unserved = (dispatch.unserved_mw * parameters.shortage_price).sum() * STEP_HOURS
    return step_costs_eur(parameters, dispatch).sum() + unserved - left


def optimum(hub):
    parameters, state = arrays(hub)
    return objective(parameters, solve(parameters, state))


def first_step(parameters):
    return parameters.during(0, 1).free_at_end()


@EVERY_KIND
@few
@given(seed=seeds)
def test_balances_and_limits_hold(make, seed):
    hub = make(seed)
    parameters, state = arrays(hub)
    done = solve(parameters, state)
    assert np.abs(imbalance_mw(parameters, done)).max() < 1e-7
    # From the net power alone: a store that charged and discharged at once would lose more than this.
    for store, power, levels, spill in zip(
        hub.storages.values(), done.storage_mw[0], done.level_mwh[0], done.spill_mw[0], strict=True
    ):
        gain = np.where(power > 0, power * store.charge_efficiency, power / store.discharge_efficiency)
        before = np.append(store.initial_level, levels[:-1]) * (1 - store.loss_per_hour) ** STEP_HOURS
        inflow = 0 if store.inflow is None else store.inflow
        assert levels == pytest.approx(before + (gain + inflow - spill) * STEP_HOURS, abs=1e-6)
        assert not ((power > 1e-6) & (power < store.min_charge - 1e-6)).any()
        assert not ((-power > 1e-6) & (-power < store.min_discharge - 1e-6)).any()
    for device, power in zip(hub.converters.values(), done.input_mw[0], strict=True):
        running = power > 1e-7
        assert (power[running] >= device.min_stable_input - 1e-6).all()
        spells = [(on, len(list(steps)) * STEP_HOURS) for on, steps in groupby(running)]
        assert all(hours >= device.min_up_hours for on, hours in spells[:-1] if on)
        assert all(hours >= device.min_down_hours for on, hours in spells[1:-1] if not on)
        if device.ramp_per_hour:
            ramp = device.ramp_per_hour * device.max_input * STEP_HOURS
            most = np.where(running[1:] == running[:-1], ramp, max(ramp, device.min_stable_input))
            assert (np.abs(np.diff(power)) <= most + 1e-6).all()


@EVERY_KIND
def test_the_reused_solver_equals_a_fresh_linopy_model_with_all_binaries(make):
    """linopy takes a second for each hub, so it checks the last; the others meet its matrices with all binaries."""
    hubs = [make(seed) for seed in range(8)]
    batch = Batch(hubs, STEP_HOURS)
    parameters, state = batch.parameters(0, STEPS), batch.initial_state
    done = solve(parameters, state)
    kept = [objective(parameters.take([i]), done.take([i])) for i in range(len(hubs))]

    builder = ValueBuilder(*arrays(hubs[-1]))
    formulate(builder)
    assert builder.model.solve("highs", io_api="direct", output_flag=False, mip_rel_gap=1e-9) == ("ok", "optimal")
    assert kept[-1] == pytest.approx(builder.model.objective.value, rel=1e-6, abs=1e-5)

    exact = compiled_model(parameters.structure, STEPS, True, ())
    for cost, programme in zip(kept, exact.fill(parameters, state), strict=True):
        fresh = highspy.Highs()
        fresh.setOptionValue("output_flag", False)
        fresh.setOptionValue("mip_rel_gap", 1e-9)
        exact.load(fresh, programme, exact.integer)
        fresh.run()
        assert cost == pytest.approx(fresh.getObjectiveValue(), rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("make", [merit_order_hub, coupled_hub])
@few
@given(seed=seeds, share=st.floats(0, 1))
def test_any_point_of_the_band_can_be_pinned_and_none_outside_it(make, seed, share):
    parameters, state = arrays(make(seed))
    edges = band(parameters, state, solve(parameters, state))
    least, most = (parameters.load[0, 0, 0] + edge[0, 0] for edge in (edges.min_mw, edges.max_mw))
    served = replace(first_step(parameters), shortage_price=parameters.shortage_price * 10)
    for pin in (least, least + share * (most - least), most):
        done = solve(served.pinned(np.array([[pin]])), state)
        assert done.exchange_mw[0, 0, 0] == pytest.approx(pin)
        assert done.unserved_mw.max() < 1e-7
    for pin in (least - 1e-4, most + 1e-4):
        with pytest.raises(NoFeasibleDispatch):
            solve(served.pinned(np.array([[pin]])), state)


@EVERY_KIND
@settings(max_examples=3)
@given(seed=seeds)
@example(seed=2311177)  # a unit that has run down to a rounding above its least stable input
def test_the_dispatch_lies_in_the_band(make, seed):
    parameters, state = arrays(make(seed))
    done = solve(parameters, state)
    edges, draw = band(parameters, state, done), done.exchange_mw[:, 0] - parameters.load[:, 0]
    assert (edges.min_mw - 1e-6 <= draw).all()
    assert (draw <= edges.max_mw + 1e-6).all()


@pytest.mark.parametrize(
    ("make", "converter", "store"), [(merit_order_hub, "heat_pump", "tank"), (coupled_hub, "fuel_cell", "battery")]
)
@few
@given(seed=seeds)
def test_more_equipment_never_costs_more(make, converter, store, seed):
    hub = make(seed)
    without = replace(
        hub,
        converters={**hub.converters, converter: replace(hub.converters[converter], max_input=0.0)},
        storages={**hub.storages, store: replace(hub.storages[store], max_charge=0.0, max_discharge=0.0)},
    )
    larger = replace(hub, storages={**hub.storages, store: replace(hub.storages[store], capacity=30.0)})
    assert optimum(larger) - 1e-5 <= optimum(hub) <= optimum(without) + 1e-5


@few
@given(seed=seeds)
def test_the_array_band_equals_the_solved_band(seed):
    parameters, state = arrays(merit_order_hub(seed))
    done = solve(parameters, state)
    quick, solved = array_band(parameters, state, done), solved_band(parameters, state, done)
    assert quick.min_mw == pytest.approx(solved.min_mw, abs=1e-6)
    assert quick.max_mw == pytest.approx(solved.max_mw, abs=1e-6)


@few
@given(seed=seeds)
def test_the_sub_hubs_cost_what_the_whole_hub_does(seed):
    hub = merit_order_hub(seed)
    sub_hubs = split(hub, open_carriers(hub))
    devices = sorted(sorted([*sub_hub.converters, *sub_hub.storages, *sub_hub.flexible_loads]) for sub_hub in sub_hubs)
    assert devices == [["boiler", "chp", "heat_pump", "tank"], ["lake"], ["mill"]]
    parameters = arrays(hub)[0]
    bare_loads = (parameters.load * parameters.price)[0, [0, 2]].sum() * STEP_HOURS
    assert bare_loads + sum(map(optimum, sub_hubs)) == pytest.approx(optimum(hub), rel=1e-7, abs=1e-5)


@pytest.mark.parametrize(("limit_mw", "dropped"), [(1000.0, True), (10.0, False)])
def test_only_a_limit_that_cannot_bind_is_dropped(limit_mw, dropped):
    hub = merit_order_hub(1)
    hub = replace(hub, carriers={**hub.carriers, "gas": replace(hub.carriers["gas"], max_import=limit_mw)})
    assert ("gas" in open_carriers(without_idle_limits(hub, Profiles((), np.zeros((0, STEPS)))))) == dropped


@few
@given(seed=seeds)
def test_merit_order_finds_the_cheapest_step(seed):
    hub = merit_order_hub(seed)
    # It prices a store's power in one direction only, so it is exact where that is all there is to it.
    hub = replace(hub, storages={"lake": replace(hub.storages["lake"], wear_cost=0.0, final_value=None)})
    parameters, state = arrays(hub)
    parameters = first_step(parameters)
    order = MeritOrder(parameters, state.level_mwh, state.previous_input_mw, np.zeros((1, 1, 1)))
    point = order.cheapest()
    assert order.balanced(point).all()
    assert objective(parameters, order.dispatch(point)) == pytest.approx(
        objective(parameters, solve(parameters, state)), abs=1e-6
    )


def first_of(*arrays):
    return [array[..., 0].copy() for array in arrays]


@few
@given(seed=seeds, share=st.floats(0, 1))
def test_a_plan_that_was_made_for_another_level_is_repaired(seed, share):
    parameters, state = arrays(merit_order_hub(seed))
    done, parameters = solve(parameters, state).during(0, 1), parameters.during(0, 1)
    hubs, everyone = HubSteps(parameters, stepped=True), np.ones(1, bool)
    level, worth, point = first_of(state.level_mwh, done.level_value, hubs.order.point(done))
    hubs.make_feasible(0, level, worth, point, everyone)
    assert point == pytest.approx(hubs.order.point(done)[..., 0], abs=1e-7)
    hubs.advance(0, level, point, everyone, after := np.empty_like(level))
    assert after[:, 0] == pytest.approx(done.level_mwh[:, 0, 0], abs=1e-7)

    other = MeritOrder(parameters, parameters.capacity * share, np.full(1, np.nan), done.level_value)
    hubs.make_feasible(0, *first_of(parameters.capacity * share), worth, point, everyone)
    operated = other.dispatch(point[..., None])
    assert other.balanced(point[..., None]).all()
    assert np.abs(imbalance_mw(parameters, operated)).max() < 1e-7
    assert (operated.level_mwh >= -1e-7).all()
    assert (operated.level_mwh <= parameters.capacity + 1e-7).all()


@few
@given(seed=seeds)
def test_offer_steps_add_up_to_the_merit_orders_edges_and_costs(seed):
    parameters, state = arrays(merit_order_hub(seed))
    done, parameters = solve(parameters, state).during(0, 1), parameters.during(0, 1)
    order = MeritOrder(parameters, state.level_mwh, np.full(1, np.nan), done.level_value)
    point = order.point(done)
    offers = HubSteps(parameters, True).offers(0, *first_of(state.level_mwh, done.level_value, point), np.full(1, 0.3))
    for side, upper in enumerate((True, False)):
        edge, headroom_mw = order.edge(point, upper), offers.headroom_mw[side, :, 0]
        assert offers.edges[side] == pytest.approx(edge[..., 0], abs=1e-9)
        assert headroom_mw.sum() == pytest.approx(abs(order.draw_mw(edge - point).item()), abs=1e-5)
        if headroom_mw.any():
            extra_eur = (order.cost_eur_per_h(edge) - order.cost_eur_per_h(point)).item()
            assert headroom_mw @ offers.eur_per_mwh[side, :, 0] == pytest.approx(extra_eur, abs=1e-3)


@few
@given(seed=seeds)
def test_the_states_along_a_dispatch_are_those_after_each_step(seed):
    parameters, state = arrays(switching_hub(seed))
    state = replace(state, hours_in_state=np.full_like(state.hours_in_state, 2.0))
    done = solve(parameters, state)
    along = states_along(state, done, STEP_HOURS)
    for step in range(1, STEPS):
        after = state_after(state, done.during(0, step), STEP_HOURS)
        for name, array in vars(after).items():
            assert getattr(along, name)[..., step] == pytest.approx(array[..., 0])
