import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hyflow.errors import InfeasibleError
from hyflow.studies.hydro.bidding.forward import operate_with_foresight
from hyflow.studies.hydro.dispatch import breaches, deliver
from hyflow.studies.hydro.processes.outlook import HydroOutlook
from hyflow.studies.hydro.processes.reverting import Chain
from hyflow.studies.hydro.values.linear import best_operation
from hyflow.studies.hydro.values.terminal_value import flat_values, points
from hyflow.studies.hydro.values.water_values import backward_pass

LAKE = {"capacity": 10, "initial_level": 6}
TURBINE = {"from": "lake", "power": 72, "flow": 20}
CASCADE = {
    "reservoirs": {
        "lake": LAKE | {"spill_to": "middle"},
        "middle": {"capacity": 5, "initial_level": 3, "spill_to": "pond"},
        "pond": {"capacity": 2, "initial_level": 1.2, "min_release": 0.5},
    },
    "turbines": {
        "a": TURBINE | {"to": "middle"},
        "b": {"from": "middle", "to": "pond", "power": 100, "flow": 25},
        "c": {"from": "pond", "power": 30, "flow": 25},
    },
    "pumps": {"p": {"from": "middle", "to": "lake", "power": 60, "flow": 13}},
}
PLANTS = {
    "plain": {},
    "spills": {
        "turbines": {"t": TURBINE | {"flow": 2, "power": 7.2}},
        "reservoirs": {"lake": {"capacity": 1, "initial_level": 0.6}},
    },
    "head": {"turbines": {"t": TURBINE | {"power_when_empty": 0.7}}},
    "limits": {
        "reservoirs": {
            "lake": LAKE
            | {
                "min_release": 0.4,
                "min_level": [{"from": "03-20", "until": "03-25", "value": 7}],
                "max_level": [{"from": "04-01", "until": "04-04", "value": 4}],
            }
        },
        "turbines": {
            "t": TURBINE | {"min_flow": 0.3, "reserve_up": 9, "reserve_down": 1},
            "u": TURBINE | {"power": 60, "availability": [{"from": "03-05", "until": "03-15", "value": 0}]},
        },
    },
    "pumped": {
        "reservoirs": {"lake": LAKE, "basin": {"capacity": 6, "initial_level": 3.6}},
        "turbines": {"t": TURBINE | {"to": "basin"}, "out": {"from": "basin", "power": 10, "flow": 8}},
        "pumps": {"p": {"from": "basin", "to": "lake", "power": 70, "flow": 15}},
    },
    "cascade": CASCADE,
}


def known(cascade, records):
    first = records.days.position(cascade.days.dates[0])
    actual = records[first : first + len(cascade.days)]
    return actual.price, np.repeat(actual.inflow_hm3, len(cascade.reservoirs), axis=1), 0.6 * cascade.capacity_hm3


def assert_conserved(cascade, dispatch, level, inflow):
    arrived = cascade.days.by_step(inflow).sum(axis=0)
    for reservoir in range(len(cascade.reservoirs)):
        flow, spill = dispatch.flow_hm3[:, 0].sum(axis=0), dispatch.spill_hm3[:, 0].sum(axis=0)
        came = arrived[reservoir] + flow[cascade.target == reservoir].sum() + spill[cascade.spill_to == reservoir].sum()
        went = flow[cascade.source == reservoir].sum() + spill[reservoir]
        assert dispatch.level_hm3[-1, 0, reservoir] - level[reservoir] == pytest.approx(came - went, abs=1e-6)


@pytest.mark.parametrize("name", PLANTS)
def test_without_uncertainty_the_dynamic_programme_earns_what_the_linear_one_does(name, make_cascade, records):
    cascade = make_cascade(**PLANTS[name])
    price, inflow, level = known(cascade, records)
    end = flat_values(cascade, 45)
    dynamic = operate_with_foresight(cascade, price, inflow, level, end)
    linear = best_operation(cascade, price, inflow, level, end)

    def earned(dispatch):
        assert_conserved(cascade, dispatch, level, inflow)
        return (
            dispatch.revenue_eur(price[:, None], 0)[0] + end.total_eur(dispatch.level_hm3[-1, 0]) - end.total_eur(level)
        )

    assert earned(dynamic) == pytest.approx(earned(linear), rel=0.005)
    assert breaches(cascade, linear) == []
    assert (dynamic.level_hm3[:, 0] >= cascade.lowest_hm3 - 0.005 * cascade.capacity_hm3).all()


def test_the_linear_programme_sells_in_the_most_expensive_hours(make_cascade, records):
    cascade = make_cascade()
    price = known(cascade, records)[0]
    dispatch = best_operation(cascade, price, np.zeros((40, 1)), np.array([100 * 0.072]), flat_values(cascade, 0))
    assert dispatch.revenue_eur(price[:, None], 0)[0] == pytest.approx(72 * np.sort(price)[-100:].sum())


def test_reserves_availability_and_least_flows_bound_the_power(make_cascade, records):
    cascade = make_cascade(**PLANTS["limits"])
    dispatch = best_operation(cascade, *known(cascade, records), flat_values(cascade, 45))
    power = dispatch.energy_mwh[:, 0]
    assert [power[:, 0].min(), power[:, 0].max()] == pytest.approx([0.3 * 3.6 + 1, 72 - 9])
    assert power[cascade.days.steps(4, 14), 1].max() == 0
    assert dispatch.level_hm3[cascade.days.steps(19, 24)].min() >= 7 - 1e-9


def test_power_falls_with_the_head(make_cascade):
    cascade = make_cascade(**PLANTS["head"])
    flow = np.full((1, 2, 1), 0.072)
    dispatch = deliver(cascade, slice(0, 1), np.array([[10.0], [5.0]]), np.zeros((2, 1)), flow, flow)
    assert dispatch.energy_mwh[0, :, 0] == pytest.approx([72, 72 * 0.85])


def test_a_level_that_cannot_be_reached_is_named(make_cascade):
    cascade = make_cascade(reservoirs={"lake": LAKE | {"min_level": [{"from": "03-10", "until": "03-12", "value": 9}]}})
    with pytest.raises(InfeasibleError, match=r"lake runs short of water on 2021-03-10 00:00, and lacks 3 hm3"):
        best_operation(
            cascade, np.ones(len(cascade.days.index)), np.zeros((40, 1)), np.array([6.0]), flat_values(cascade, 1)
        )


def test_the_last_drop_is_worth_what_optimal_stopping_says(make_cascade):
    """A coin decides whether a day's price is low or high; one drop waits for a high price, or the last day."""
    cascade = make_cascade(days=4)
    coin = Chain(np.array([-10.0, 0, 10]), np.tile([0.5, 0, 0.5], (3, 1)))
    outlook = HydroOutlook(np.full(96, 40.0), np.zeros(96), np.zeros((4, 1, 1)), fast=coin)
    values = backward_pass(cascade, outlook, flat_values(cascade, 0), np.array([6.0]))
    water_value = [np.interp(0.5, points(cascade, day)[0], values.water_value[0, day, 1, 0]) / 1000 for day in range(3)]
    assert water_value == pytest.approx([47.5, 45, 40], abs=0.6)


def test_noise_raises_the_value_of_scarce_water_to_its_quantile(make_cascade):
    cascade = make_cascade(days=20)
    noisy = HydroOutlook(np.full(480, 40.0), np.full(480, 5.0), np.zeros((20, 1, 1)))
    values = backward_pass(cascade, noisy, flat_values(cascade, 0), np.array([6.0]))
    a_tenth_of_the_hours = 0.1 * 19 * 24 * 0.072
    water_value = np.interp(a_tenth_of_the_hours, points(cascade, 0)[0], values.water_value[0, 0, 0, 0]) / 1000
    assert water_value == pytest.approx(40 + 5 * np.log(9), abs=0.2)


@settings(max_examples=40)
@given(st.integers(0, 9999), st.sampled_from([0, 0.02, 1.0]), st.sampled_from([0, 0.05, 1.0]))
def test_any_bids_conserve_water_and_keep_it_within_the_banks(make_cascade, seed, inflow, fill):
    cascade, random = make_cascade(days=3, **CASCADE), np.random.default_rng(seed)
    level, wanted = (
        fill * cascade.capacity_hm3,
        cascade.most_hm3[:, None] * (random.random((72, 1, 4)) < random.random(4)),
    )
    dispatch = deliver(cascade, slice(0, 72), level[None], np.full((1, 3), inflow), wanted, wanted)
    assert_conserved(cascade, dispatch, level, np.full((3, 3), inflow))
    assert (dispatch.level_hm3 >= -1e-12).all()
    assert (dispatch.level_hm3 <= cascade.capacity_hm3 + 1e-12).all()
    assert dispatch.imbalance_mwh == pytest.approx((dispatch.flow_hm3 - wanted) @ cascade.full_mwh_per_hm3, abs=1e-9)
    assert (dispatch.flow_hm3 >= 0).all()
    assert (dispatch.flow_hm3 <= wanted + 1e-12).all()
