"""The deliverable band, against a hand case and pandapower's DC optimal power flow."""

import numpy as np
import pandapower as pp
import pytest
from scipy import sparse

from hyflow.grids.power.hosting.deliverable_band import DeliverableBand
from hyflow.grids.power.limits import ACCorrection
from hyflow.grids.power.to_pandapower import grid_to_pandapower
from tests.grids.power.grids import grid_of


def deliverable_mw(grid, draw_mw, headroom_mw, sign, secure_from_kv=None):
    """With a cell at each bus."""
    band = DeliverableBand(grid, sparse.eye_array(len(draw_mw), format="csr"), secure_from_kv)
    flow_mw = band.dc_flow.flows_mw(np.array([draw_mw], float), np.zeros((1, 1)))[0]
    margins_mw = band.margins_mw(flow_mw, ACCorrection.none(1, len(flow_mw)))
    return band.most_mw(margins_mw, np.array(headroom_mw, float), sign)


@pytest.mark.parametrize(
    ("sign", "secure_from_kv", "expected_mw"), [(1, None, 120), (-1, None, 180), (1, 110, 70), (-1, 110, 130)]
)
def test_a_triangle_of_100_mw_lines_with_30_mw_of_load(sign, secure_from_kv, expected_mw):
    """Two thirds take the direct line, and all of it after an outage. The cell at bus 3 is dead."""
    grid = grid_of([(0, 1), (1, 2), (0, 2)], buses=4)
    assert deliverable_mw(grid, [0, 30, 0, 0], [0, 500, 0, 50], sign, secure_from_kv) == pytest.approx(expected_mw)


@pytest.mark.parametrize("seed", range(3))
def test_it_is_the_optimum_of_pandapower(seed):
    random = np.random.default_rng(seed)
    ends = [(random.integers(bus), bus) for bus in range(1, 15)] + [
        random.choice(15, 2, replace=False) for _ in range(8)
    ]
    grid = grid_of(ends, x_pu=random.uniform(0.02, 0.08, 22), rating_mva=random.uniform(50, 120, 22))
    draw_mw, headroom_mw, sign = random.uniform(-5, 10, 15), random.uniform(0, 80, 15), (-1) ** seed
    net = grid_to_pandapower(grid)
    pp.create_ext_grid(net, 0)
    pp.create_loads(net, net.bus.index, draw_mw)
    low_mw, high_mw = np.sort([0 * headroom_mw, -sign * headroom_mw], axis=0)
    cells = pp.create_sgens(net, net.bus.index, 0.0, min_p_mw=low_mw, max_p_mw=high_mw, controllable=True)
    pp.create_poly_costs(net, cells, "sgen", float(sign))
    pp.rundcopp(net)
    expected_mw = net.res_sgen["p_mw"].abs().sum()
    assert expected_mw < 0.9 * headroom_mw.sum()
    assert deliverable_mw(grid, draw_mw, headroom_mw, sign) == pytest.approx(expected_mw, rel=1e-4)
