"""Bids on scenarios, the plan after the auction, and two reservoirs solved together."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hyflow.studies.hydro.bidding.beliefs import Belief, midnight_values
from hyflow.studies.hydro.bidding.bids import make_bids
from hyflow.studies.hydro.bidding.forward import forward_pass, operate_with_foresight
from hyflow.studies.hydro.dispatch import deliver
from hyflow.studies.hydro.processes.outlook import HydroOutlook
from hyflow.studies.hydro.values.choice import plant_values
from hyflow.studies.hydro.values.linear import best_operation, replanned_flows
from hyflow.studies.hydro.values.terminal_value import flat_values

TURBINE = {"from": "lake", "power": 72, "flow": 20}
PUMPED = {
    "reservoirs": {"lake": {"capacity": 1, "initial_level": 0.5}, "basin": {"capacity": 0.6, "initial_level": 0.3}},
    "turbines": {"t": TURBINE | {"to": "basin"}, "out": {"from": "basin", "power": 2, "flow": 2}},
    "pumps": {"p": {"from": "basin", "to": "lake", "power": 70, "flow": 15}},
}
NEUTRAL = np.zeros(1)


def last_day(cascade, price, level_hm3, stochastic):
    """One day, after which water is worth 40 EUR/MWh."""
    outlook = HydroOutlook(price, np.zeros(len(price)), np.zeros((1, 1, 1)), stochastic=stochastic)
    return plant_values(cascade, outlook, flat_values(cascade, 40), level_hm3)


def made_up_days(count, seed):
    """[day, hour]: prices around 45 EUR/MWh, which a day's weather moves together."""
    random = np.random.default_rng(seed)
    return 45 + 8 * np.sin(np.arange(24) / 4) + random.normal(0, 10, (count, 1)) + random.normal(0, 3, (count, 24))


def test_bids_on_scenarios_earn_more_on_other_days_and_heed_the_imbalance_cost(make_cascade):
    """The lake has water for six hours."""
    cascade, level, scenarios, price = (
        make_cascade(1),
        np.array([6 * 0.072]),
        made_up_days(96, 0),
        made_up_days(400, 1).T,
    )
    expected, dry = scenarios.mean(axis=0), np.zeros((400, 1))
    belief = Belief(expected[None], (scenarios - expected)[None], dry[:1], NEUTRAL, NEUTRAL)

    def outcome(stochastic, cost):
        values = last_day(cascade, expected, level, stochastic)
        bids = make_bids(values, 0, level[None], belief, midnight_values(values, 0, level[None], belief), cost)
        accepted = bids.accepted_hm3(price)
        done = deliver(cascade, slice(0, 24), level + dry, dry, accepted, accepted)
        gain = done.revenue_eur(price, cost) + 40e3 * (done.level_hm3[-1, :, 0] - level)
        return gain.mean(), np.abs(done.imbalance_mwh).sum(axis=0).mean()

    plain, cheap, costly = outcome(False, 10), outcome(True, 10), outcome(True, 200)
    assert cheap[0] > plain[0] + 1000
    assert costly[1] < 0.5 * cheap[1] < 0.25 * plain[1]


def test_with_ample_water_the_limit_is_the_water_value(make_cascade):
    cascade, level, scenarios = make_cascade(1), np.array([[6.0]]), made_up_days(96, 0)
    values = last_day(cascade, np.full(24, 45.0), level[0], True)
    belief = Belief(np.full((1, 24), 45.0), scenarios[None] - 45, np.zeros((1, 1)), NEUTRAL, NEUTRAL)
    bids = make_bids(values, 0, level, belief, midnight_values(values, 0, level, belief), 10)
    assert bids.limit_price == pytest.approx(40, abs=0.1)


def test_a_plant_that_sold_too_much_falls_short_in_the_cheapest_hours(make_cascade):
    """It has water for six hours. It expects prices too low to sell at, and is accepted in all 24."""
    cascade, level, price = make_cascade(1), np.array([6 * 0.072]), 60.0 + np.arange(24)
    belief = Belief(np.full((1, 24), 30.0), np.zeros((1, 1, 24)), np.zeros((1, 1)), NEUTRAL, NEUTRAL)
    values = last_day(cascade, belief.price[0], level, False)
    done = forward_pass(values, level, price[:, None], np.zeros((1, 1, 1)), [belief], 10)
    assert done.sold_mwh == pytest.approx(72)
    assert done.energy_mwh.ravel() == pytest.approx(np.repeat([0, 72], [18, 6]), abs=1e-6)
    assert done.revenue_eur(price[:, None], 10) == pytest.approx(72 * price[18:].sum() - 10 * 72 * 18)


@settings(max_examples=15)
@given(st.integers(0, 9999), st.sampled_from([0, 10, 300]))
def test_the_new_plan_can_be_run_and_beats_cutting_at_the_limit(make_cascade, seed, cost):
    cascade, random = make_cascade(1, **PUMPED), np.random.default_rng(seed)
    level, inflow, end = random.random(2) * cascade.capacity_hm3, np.array([0.004, 0]), flat_values(cascade, 40)
    price, accepted = made_up_days(1, seed).T, cascade.most_hm3 * (random.random((24, 3)) < random.random(3))
    planned = replanned_flows(cascade, price[:, 0], inflow, level, end, np.full(2, 1e7), accepted, cost)
    cut, again = (
        deliver(cascade, slice(0, 24), level[None], inflow[None], flow[:, None], accepted[:, None])
        for flow in (accepted, planned)
    )
    earned = [done.revenue_eur(price, cost)[0] + end.total_eur(done.level_hm3[-1, 0]) for done in (cut, again)]
    assert earned[1] > earned[0] - 1
    assert again.flow_hm3[:, 0] == pytest.approx(planned, abs=1e-6)


def test_a_pumped_plant_keeps_the_water_that_it_cycles(make_cascade):
    """Each day is the same, so the linear programme's value of more water is known: it falls once the basin fits it."""
    cascade = make_cascade(20, **PUMPED)
    price, dry, end = np.tile(np.repeat([10.0, 70], 12), 20), np.zeros((20, 2)), flat_values(cascade, 0)
    values = plant_values(cascade, HydroOutlook(price, np.zeros(480), dry[:, None]), end, np.array([0.5, 0.3]))

    def optimum(basin_hm3):
        done = best_operation(cascade[1:], price[24:], dry[1:], np.array([0.0, basin_hm3]), end)
        return done.revenue_eur(price[24:, None], 0)[0]

    scarce = values.by_slow_state(0, 1, np.array([[0.0, 0.3]]))[0, 0]
    assert scarce == pytest.approx((optimum(0.35) - optimum(0.25)) / 0.1, rel=0.05)
    assert values.by_slow_state(0, 1, np.array([[0.6, 0.3]]))[0, 0] < 0.1 * scarce


@pytest.mark.parametrize(("first", "steps"), [(date(2021, 3, 28), 92), (date(2021, 10, 31), 100)])
def test_quarter_hours_earn_what_their_hours_hide(make_cascade, first, steps):
    """Each hour's mean is below the water value, and its first quarter above."""
    cascade = make_cascade(1, first, 0.25)
    price = np.resize([60.0, 30, 30, 30], steps)
    done = operate_with_foresight(cascade, price, np.zeros((1, 1)), np.array([6.0]), flat_values(cascade, 40))
    assert done.energy_mwh.ravel() == pytest.approx(72 / 4 * (price > 40))
