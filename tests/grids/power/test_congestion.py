from types import SimpleNamespace

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog, milp

from hyflow.grids.power.congestion import CongestionManagement, StepOffers
from hyflow.grids.power.dc_power_flow import DCPowerFlow
from hyflow.grids.power.limits import ACCorrection
from hyflow.grids.power.redispatch_lp import RedispatchLP
from hyflow.grids.power.remedies import Remedies
from hyflow.settings.power import RedispatchSettings
from tests.grids.power.grids import grid_of, random_grid, random_steps

EXACT = RedispatchSettings(margin=0, min_cost=1e-6)
PRICE = 40.0


class Operator(CongestionManagement):
    """Redispatches from draws and plain arrays of offers. `last_resort` marks curtailment."""

    def __init__(self, grid, settings, spread, last_resort):
        super().__init__(Remedies(grid, settings, spread))
        self.penalty = np.array([settings.curtailment_penalty * last_resort] * 2)

    def redispatch(self, draw_mw, transit_mw, up_mw, down_mw, up_cost, down_cost, ac=None):
        flow_mw = self.remedies.flows_mw(draw_mw[None], transit_mw[None])[0]
        offers = StepOffers(np.array([up_mw, down_mw]), np.array([up_cost, down_cost]), self.penalty)
        found = super().redispatch(flow_mw, ac or ACCorrection.none(1, len(flow_mw) - 1), offers)
        move_mw = found.move_mw[: len(up_mw)]
        cost = np.where(move_mw > 0, up_cost, -down_cost) @ move_mw + found.border_cost_eur_per_h
        solved = np.isfinite(found.price_shift).all()
        return SimpleNamespace(**vars(found) | {"move_mw": move_mw}, cost_eur_per_h=cost, solved=solved)


def at_buses(grid, buses):
    return sparse.eye_array(len(grid.bus_names), format="csc")[:, buses].tocsr()


def congested_case(name):
    """A standard case with linear costs, and ratings halfway between the market's flows and an even dispatch's."""
    net = getattr(pandapower.networks, name)()
    random = np.random.default_rng(1)
    net.poly_cost = net.poly_cost.iloc[:0]
    net.gen["min_p_mw"] = 0.0
    net.ext_grid[["min_p_mw", "max_p_mw"]] = -1e5, 1e5
    cost = random.uniform(10, 70, len(net.gen))
    pp.create_poly_costs(net, net.gen.index, "gen", cost)
    pp.create_poly_cost(net, 0, "ext_grid", PRICE)
    market_mw = np.where(cost < PRICE, net.gen.max_p_mw, 0.0)
    flows = []
    for output_mw in (0.5 * net.gen.max_p_mw, market_mw):
        net.gen["p_mw"] = output_mw
        pp.rundcpp(net, numba=False)
        flows.append(np.abs(np.concatenate([net.res_line.p_from_mw, net.res_trafo.p_hv_mw])))
    rating_mva = np.maximum(flows[0], random.uniform(0.6, 1.3, len(flows[0])) * flows[1]) + 5
    line_mva = 3**0.5 * net.line.max_i_ka * net.bus.vn_kv[net.line.from_bus].to_numpy()
    net.line["max_loading_percent"] = 100 * rating_mva[: len(net.line)] / line_mva
    net.trafo["max_loading_percent"] = 100 * rating_mva[len(net.line) :] / net.trafo.sn_mva
    branch = net._ppc["branch"].real
    grid = grid_of(branch[:, :2], (net.ext_grid.bus[0],), x_pu=branch[:, 3], ratio=branch[:, 8], rating_mva=rating_mva)
    return net, grid, cost, market_mw


@pytest.mark.filterwarnings("ignore:tap_dependency_table")
@pytest.mark.parametrize("name", ["case30", "case39", "case118"])
def test_cost_and_nodal_prices_equal_rundcopp(name):
    net, grid, cost, market_mw = congested_case(name)
    pp.rundcopp(net)

    spread = at_buses(grid, net.gen.bus.to_numpy())
    draw_mw = np.bincount(net.load.bus, net.load.p_mw, len(net.bus)) - spread @ market_mw
    congestion = Operator(grid, EXACT, spread, np.zeros(len(cost), bool))
    headroom_mw = net.gen.max_p_mw.to_numpy() - market_mw
    redispatch = congestion.redispatch(draw_mw, np.zeros(1), market_mw, headroom_mw, PRICE - cost, cost - PRICE)

    market_eur = cost @ market_mw + PRICE * draw_mw.sum()
    assert redispatch.cost_eur_per_h == pytest.approx(net.res_cost - market_eur, rel=1e-5)
    assert_allclose(PRICE + redispatch.price_shift, net.res_bus.lam_p, atol=1e-3)
    assert_allclose(market_mw - redispatch.move_mw, net.res_gen.p_mw, atol=1e-2)
    assert np.ptp(redispatch.price_shift) > 1
    assert not redispatch.overload_mw.any()


def behind_one_line(export_mw, store_mw, curtailable_mw):
    """A store at 30 EUR/MWh and curtailment at 5, behind a line of 100 MVA."""
    grid = grid_of([(0, 1)])
    congestion = Operator(grid, EXACT, at_buses(grid, [1, 1]), np.array([False, True]))
    up_mw, cost = np.array([store_mw, curtailable_mw], float), np.array([30.0, 5.0])
    return congestion.redispatch(np.array([0.0, -export_mw]), np.zeros(1), up_mw, np.zeros(2), cost, cost)


@pytest.mark.parametrize(
    ("export_mw", "store_mw", "redispatch_mw", "overload_mw", "price_shift"),
    [
        (90, 20, [0, 0], 0, 0),
        (110, 20, [10, 0], 0, -30),
        (130, 20, [20, 10], 0, -5),
        (130, 0, [0, 30], 0, -5),
        (200, 20, [20, 50], 30, 0),
    ],
)
def test_curtailment_comes_last_and_no_penalty_shows(export_mw, store_mw, redispatch_mw, overload_mw, price_shift):
    redispatch = behind_one_line(export_mw, store_mw, 50)
    assert_allclose(redispatch.move_mw, redispatch_mw, atol=1e-6)
    assert_allclose(redispatch.overload_mw, [overload_mw], atol=1e-6)
    assert_allclose(redispatch.price_shift, [0, price_shift], atol=1e-6)
    assert redispatch.cost_eur_per_h == pytest.approx(30 * redispatch_mw[0] + 5 * redispatch_mw[1])


def test_an_overload_that_nothing_reaches_is_reported():
    redispatch = behind_one_line(150, 0, 0)
    assert redispatch.solved
    assert redispatch.overload_mw.tolist() == [pytest.approx(50)]
    assert not redispatch.price_shift.any()


def test_exchange_shifts_to_another_border_within_its_tie_line():
    grid = grid_of([(0, 1), (1, 2)], borders=(0, 2), rating_mva=[100.0, 60.0])
    congestion = Operator(grid, EXACT, at_buses(grid, [1]), np.array([True]))
    none, much = np.zeros(1), np.full(1, 500.0)
    shifted = congestion.redispatch(np.array([0, -140.0, 0]), np.zeros(2), much, none, none + 1, none)
    assert_allclose(shifted.border_shift_mw, [-10, 10])
    assert shifted.move_mw[0] == 0
    assert shifted.cost_eur_per_h == pytest.approx(10 * EXACT.border_cost)
    full = congestion.redispatch(np.array([0, -200.0, 0]), np.zeros(2), much, none, none + 1, none)
    assert full.move_mw[0] == pytest.approx(40)


def random_congestion(seed, settings):
    grid = random_grid(seed)
    buses = len(grid.bus_names)
    random = np.random.default_rng(seed)
    draw_mw, _, _, transit_mw = random_steps(grid, seed, 4)
    offers = [*random.uniform(0, 25, (2, buses)), *random.integers(0, 4, (2, buses)) * 10.0]
    congestion = Operator(grid, settings, at_buses(grid, np.arange(buses)), random.random(buses) < 0.3)
    return grid, congestion, 2 * draw_mw, transit_mw, offers


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.sampled_from([EXACT, RedispatchSettings()]))
def test_redispatch_keeps_its_limits_and_every_overload_is_reported(seed, settings):
    grid, congestion, draws_mw, transits_mw, offers = random_congestion(seed, settings)
    for draw_mw, transit_mw in zip(draws_mw, transits_mw, strict=True):
        redispatch = congestion.redispatch(draw_mw, transit_mw, *offers)
        assert redispatch.solved
        assert (redispatch.move_mw <= offers[0] + 1e-6).all()
        assert (redispatch.move_mw >= -offers[1] - 1e-6).all()
        assert redispatch.border_shift_mw.sum() == pytest.approx(0, abs=1e-9)
        after = (draw_mw + redispatch.move_mw)[None], (transit_mw + redispatch.border_shift_mw)[None]
        above_mw = np.abs(DCPowerFlow(grid).flows_mw(*after)[0]) - grid.branches.rating_mva
        assert_allclose(redispatch.overload_mw, np.maximum(above_mw, 0), atol=2e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_nodal_price_is_the_cost_of_a_little_more_load(seed):
    _, congestion, draws_mw, transits_mw, offers = random_congestion(seed, EXACT)
    offers[2:] = np.random.default_rng(seed).uniform(1, 40, (2, draws_mw.shape[1]))
    redispatch = congestion.redispatch(1.5 * draws_mw[0], transits_mw[0], *offers)
    more = [congestion.redispatch(1.5 * draws_mw[0] + nudge, transits_mw[0], *offers) for nudge in 1e-3 * np.eye(24)]
    slopes = [(nudged.cost_eur_per_h - redispatch.cost_eur_per_h) / 1e-3 for nudged in more]
    assert np.ptp(slopes) > 1
    assert_allclose(redispatch.price_shift, slopes, atol=1e-3)


def test_adding_limits_as_they_are_violated_finds_the_optimum_of_the_full_lp():
    grid, random, count = random_grid(3, 60), np.random.default_rng(0), 900
    spread = at_buses(grid, random.integers(0, 60, count))
    congestion = Operator(grid, EXACT.model_copy(update={"max_border_shift": 0}), spread, np.zeros(count, bool))
    flow, rating_mva = DCPowerFlow(grid), grid.branches.rating_mva
    effects = flow.flows_mw(spread.T.toarray(), np.zeros((count, 3))).T
    draws_mw, _, _, transits_mw = random_steps(grid, 3, 4)
    for draw_mw, transit_mw in zip(2 * draws_mw, transits_mw, strict=True):
        headroom_mw, cost = random.uniform(0, 6, (2, count)), random.uniform(1, 50, (2, count))
        flow_mw = flow.flows_mw(draw_mw[None], transit_mw[None])[0]
        limits = LinearConstraint(np.hstack([effects, -effects]), -rating_mva - flow_mw, rating_mva - flow_mw)
        whole = milp(cost.ravel(), constraints=limits, bounds=(0, headroom_mw.ravel()), options={"presolve": False})
        assert whole.fun > 0
        assert congestion.redispatch(draw_mw, transit_mw, *headroom_mw, *cost).cost_eur_per_h == pytest.approx(
            whole.fun
        )


def test_after_a_reset_the_past_does_not_matter():
    _, used, draws_mw, transits_mw, offers = random_congestion(7, RedispatchSettings())
    fresh = random_congestion(7, RedispatchSettings())[1]
    used.redispatch(-3 * draws_mw[0], transits_mw[0], *offers)
    used.reset()
    for step in zip(2 * draws_mw, transits_mw, strict=True):
        first, second = used.redispatch(*step, *offers), fresh.redispatch(*step, *offers)
        assert first.cost_eur_per_h > 0
        for name, value in vars(first).items():
            assert_array_equal(value, getattr(second, name))


@settings(max_examples=60)
@given(st.integers(0, 10_000))
def test_the_dual_simplex_equals_highs_from_any_basis_and_with_ties(seed):
    random = np.random.default_rng(seed)
    places = random.integers(0, 8, 30)
    lp, overload_penalty = RedispatchLP(places, 8), np.zeros(0)
    for _ in range(5):
        effects = random.integers(-2, 3, (2, 8)) * random.choice([0.5, 1e-3, random.random()], 8)
        added = random.choice([30.0, 1e4], 3)
        lp.add_limits(effects[[0, 1, 1]], added)  # two circuits of one line have the same row
        overload_penalty = np.append(overload_penalty, added)
        headroom_mw, cost = random.integers(0, 4, 60) * 1.0, random.integers(-1, 6, 60) * 5.0
        margin_mw = random.integers(-12, 6, len(overload_penalty)) * 1.0
        taken_mw = lp.solve(headroom_mw, cost, np.zeros(60), margin_mw)

        matrix = np.hstack([lp.effects[:, places], -lp.effects[:, places]])
        bounds = [*((0, mw) for mw in headroom_mw), *[(0, None)] * len(matrix)]
        best = linprog(
            np.append(cost, overload_penalty), np.hstack([matrix, -np.eye(len(matrix))]), margin_mw, bounds=bounds
        )
        overload_mw = np.maximum(matrix @ taken_mw - margin_mw, 0)
        assert cost @ taken_mw + overload_penalty @ overload_mw == pytest.approx(best.fun, rel=1e-7, abs=1e-3)
        dual_eur = np.minimum(cost + lp.prices @ matrix, 0) @ headroom_mw - lp.prices @ margin_mw
        assert dual_eur == pytest.approx(best.fun, rel=1e-7, abs=1e-3)
