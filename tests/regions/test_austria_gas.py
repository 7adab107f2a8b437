"""Austria's gas grid and stores against published figures."""

from dataclasses import replace

import numpy as np
import pytest

from hyflow.assembly.build import build_system
from hyflow.assembly.gas.compressor_fuel import fuel_mw
from hyflow.assembly.scenario_files import load_scenario
from hyflow.grids.gas.flow import GasFlow
from hyflow.regions.austria.gas_grid import transit_gwh
from hyflow.regions.austria.measurements import read_measurements


@pytest.fixture(scope="module")
def austria(real_data):
    return build_system(load_scenario("austria-2019"))


def mean_flow(austria, grid=None, transit_share=1.0):
    system = austria.system
    draw_mw = austria.layers["cells"]["gas_gwh"].to_numpy()[None] / 8.76
    transit_mw = transit_share * np.array([[mw.constant for mw in system.gas_transit_mw]])
    return GasFlow(grid or system.gas).solve(draw_mw, 0 * draw_mw, transit_mw)


def test_the_transit_passes_within_the_pressure_limits_on_the_published_fuel(austria):
    result, grid = mean_flow(austria), austria.system.gas
    assert result.converged[0] and not result.violation.any()
    assert transit_gwh(2019).sum() == pytest.approx(34_694 * 10.7 / 1.11)
    tag = grid.pipe_names.index("Finkenstein am Faaker See - Arnoldstein (transmission)")
    assert abs(result.flow_mw[0, tag]) == pytest.approx(29_251 * 10.7 / 1.11 / 8.76, rel=0.01)
    assert fuel_mw(grid, result, load_scenario("austria-2019").gas).sum() * 8.76 == pytest.approx(2_707, rel=0.25)


def test_tyrol_and_vorarlberg_hang_on_germany_alone(austria):
    grid = austria.system.gas
    western = tuple(grid.entry_names.index(name) for name in ("Kiefersfelden", "Lindau", "Pfronten"))
    cut_off = np.isin(grid.node_names, GasFlow(replace(grid, shut_entries=western)).unconnected)
    assert cut_off[grid.node_xy[:, 0] < 330e3].all() and not cut_off[grid.node_xy[:, 0] > 355e3].any()

    kiefersfelden, lindau, pfronten = mean_flow(austria).entry_mw[0, list(western)] * 8.76 * 1.11 / 10.7
    assert [kiefersfelden + pfronten, lindau] == pytest.approx([398, 282], rel=0.25)  # million m³, from the IEA


def test_without_baumgarten_the_west_feeds_everything(austria):
    result = mean_flow(austria, replace(austria.system.gas, shut_entries=(0,)), transit_share=0.0)
    assert np.isfinite(result.pressure_bar).all() and not result.violation.any()
    assert result.entry_mw[0, 0] == 0 and (result.station_mw < -1000).any()


def test_the_stores_swing_like_the_measured_ones(austria):
    system = austria.system
    stores = [(cell.name, name) for cell in system.cells for name in cell.rated_discharge_mw]
    level_mwh = sum(system.profiles.evaluate(system.seasonal_levels[store], 0, len(system.index)) for store in stores)
    measured_mwh = 24 * read_measurements().daily["gas_storage"].cumsum()
    assert np.ptp(level_mwh) == pytest.approx(np.ptp(measured_mwh), rel=0.15)
    assert level_mwh[-1] - level_mwh[0] == pytest.approx(measured_mwh.iloc[-1], rel=0.15)
