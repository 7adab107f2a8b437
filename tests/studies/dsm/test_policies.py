import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from hyflow.hub.appliances.schedule import Schedule
from hyflow.hub.appliances.windows import AppliancePeriod
from hyflow.hub.batch import Batch
from hyflow.hub.lp.solver import solve
from hyflow.model.hub import Carrier, Hub
from hyflow.studies.dsm.consumers import consumers, value_of
from hyflow.studies.dsm.policies import POLICIES, Policies
from hyflow.studies.dsm.scenarios import PriceDays, nearest

CONSUMERS = consumers(1)
PUBLISHED = {"A": (42.66, 28.33, 27.41), "B": (42.66, 28.33, 27.16), "C": (53.32, 37.04, 35.22)}
PUBLISHED["D"] = (43.41, 33.33, 31.18)


def made_up(seed, days=24, per_hour=1):
    random, hours = np.random.default_rng(seed), np.arange(24 * per_hour) / per_hour
    return 20 - 10 * np.cos(hours / 4) + random.normal(0, 6, (days, len(hours))).cumsum(axis=1)


def policies(prices, k=3, previous_hours=0, first=20):
    return Policies(PriceDays(prices, np.arange(len(prices)) % 7, first), k, previous_hours)


def test_the_published_matrix(real_data, hyflow_cli, tmp_path):
    prices = real_data / "prices/de-at-2011-2018.csv"
    options = ("--column", "SpotPriceEUR", "--history", 2011, "--year", 2012, "--out", tmp_path)
    assert hyflow_cli("dsm", "compare", "--prices", prices, *options)[0] == 0
    matrix = pd.read_csv(tmp_path / "matrix.csv", index_col=0)
    assert tuple(matrix.columns) == POLICIES
    for kind, published in PUBLISHED.items():
        assert list(matrix.loc[kind, ["flat", "mean", "perfect"]]) == pytest.approx(published, abs=0.01)
    assert (matrix["best"] < matrix["mean"]).all()


def test_the_history_must_come_first(hyflow_cli, tmp_path):
    status, printed = hyflow_cli("dsm", "compare", "--prices", "p.csv", "--history", 2012, "--year", 2012)
    assert status == 2
    assert "the history first" in printed


@pytest.mark.parametrize(("step", "per_hour"), [(1, 1), (7, 1), (19, 1), (29, 4)])
def test_no_policy_but_perfect_reads_the_future(step, per_hour):
    prices, kinds = made_up(0, per_hour=per_hour), consumers(per_hour)
    changed = prices.copy()
    changed[21, step + 1 :] = -500
    changed[22:] = made_up(1, per_hour=per_hour)[22:] * 9
    honest, tampered = policies(prices, previous_hours=6), policies(changed, previous_hours=6)
    known = 24 * per_hour + step + 1
    for name in POLICIES:
        same = [
            np.array_equal(*(getattr(variant, name)(consumer).ravel()[:known] for variant in (honest, tampered)))
            for consumer in kinds.values()
        ]
        assert all(same) or name == "perfect"
    assert not np.array_equal(honest.perfect(kinds["B"])[1], tampered.perfect(kinds["B"])[1])


def test_consumers_use_the_cheap_quarters_of_an_hour():
    prices = made_up(2, per_hour=4)
    variant, kinds = policies(prices), consumers(4)
    runs = np.lib.stride_tricks.sliding_window_view(prices[20:], 20, axis=1).mean(axis=2)
    assert variant.cost_ct("perfect", kinds["A"]) == pytest.approx(runs.min(axis=1))
    assert variant.cost_ct("perfect", kinds["B"]) == pytest.approx(np.sort(prices[20:])[:, :20].mean(axis=1))
    assert variant.cost_ct("flat", kinds["B"]) == pytest.approx(prices[20:].mean(axis=1))
    for name in POLICIES:
        assert getattr(variant, name)(kinds["C"]).sum(axis=1) * 0.25 * 0.8 == pytest.approx(0.01)


@settings(max_examples=4)
@given(st.integers(0, 1000), st.integers(1, 20))
def test_every_policy_does_the_job_and_none_beats_foresight(seed, k):
    variant = policies(made_up(seed), k)
    decay = 0.0068686
    kept = {"A": 1.0, "B": 1.0, "C": 0.8, "D": np.diff(np.exp(-decay * np.arange(24, -1, -1))) / decay}
    for kind, consumer in CONSUMERS.items():
        least = variant.cost_ct("perfect", consumer)
        for name in POLICIES:
            drawn = getattr(variant, name)(consumer)
            assert (drawn * kept[kind]).sum(axis=1) == pytest.approx(0.01)
            assert 0 <= drawn.min() <= drawn.max() <= 0.002
            assert name == "flat" or (variant.cost_ct(name, consumer) >= least - 0.005).all()
            assert kind != "A" or all(len(np.trim_zeros(day)) == 5 for day in drawn)


def test_perfect_is_the_optimum_of_the_hub_model():
    prices, heater = made_up(3), CONSUMERS["D"]
    for price, cost_ct in zip(prices[20:], policies(prices).cost_ct("perfect", heater), strict=True):
        batch = Batch([Hub({"electricity": Carrier(price=price)})], 1.0)
        schedule = Schedule({"heater": heater.appliance}, AppliancePeriod(24, 1.0))
        plan = solve(schedule.limits(batch.parameters(0, 24)), batch.initial_state, schedule.extensions)
        assert cost_ct == pytest.approx(100 * plan.exchange_mw[0, 0] @ price, abs=0.002)


def extensive_form(nodes, paths):
    """The least expected cost of type B, given each node's weighted price and each path's nodes."""
    rows = np.array([np.isin(np.arange(len(nodes)), path) for path in paths], float)
    return lambda first=(0, 2): (
        linprog(nodes, A_eq=rows, b_eq=[10] * len(paths), bounds=[first] + [(0, 2)] * (len(nodes) - 1)).fun
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_fan_solves_the_two_stage_programme(seed):
    prices = made_up(seed, 21)
    weights = nearest(prices[20:, :1], prices[:20, :1], 3)[0]
    days = np.flatnonzero(weights)
    nodes = np.concatenate([prices[20, :1], *(weights[day] * prices[day, 1:] for day in days)])
    least = extensive_form(nodes, [[0, *range(1 + 23 * s, 24 + 23 * s)] for s in range(3)])
    first_kw = policies(prices).fan(CONSUMERS["B"])[0, 0] * 1000
    assert least((first_kw, first_kw)) == pytest.approx(least())


@pytest.mark.parametrize("seed", range(6))
def test_the_tree_solves_the_multi_stage_programme(seed):
    prices = made_up(seed, 21)
    nodes, paths = [prices[20, 0]], []

    def branch(day, start, chance, path):
        if start == 24:
            paths.append(path)
            return
        end = start // 6 * 6 + 6
        weights = nearest(prices[[day], :start], prices[:20, :start], 2)[0]
        for child in np.flatnonzero(weights):
            stage = list(range(len(nodes), len(nodes) + end - start))
            nodes.extend(chance * weights[child] * prices[child, start:end])
            branch(child, end, chance * weights[child], path + stage)

    branch(20, 1, 1.0, [0])
    assert len(paths) == 2**4
    least = extensive_form(nodes, paths)
    first_kw = policies(prices, k=2).tree(CONSUMERS["B"])[0, 0] * 1000
    assert least((first_kw, first_kw)) == pytest.approx(least())


def test_the_value_of_known_prices_is_their_cheapest_hours():
    prices = made_up(4, 1)
    assert value_of(CONSUMERS["B"], prices, 0).mean() == pytest.approx(np.sort(prices[0])[:5].mean())


def test_the_evening_before_decides_between_equal_mornings():
    prices = np.zeros((5, 24))
    prices[[1, 3], 23] = 50.0  # the third day and the operated one follow an expensive evening
    for previous_hours, chosen in ((0, 0), (1, 2)):
        known = PriceDays(prices, np.arange(5), 4).known(3, previous_hours)
        assert nearest(known[4:], known[:4], 1).argmax() == chosen


def test_nearest_days_by_hand():
    weights = nearest(np.array([[0.0, 0.0]]), np.array([[3.0, 4.0], [9.0, 9.0], [0.0, 1.0]]), 2)
    assert weights[0] == pytest.approx([0.25, 0, 0.75])
