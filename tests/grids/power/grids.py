"""Made-up grids for the tests."""

from dataclasses import replace

import numpy as np

from hyflow.model.power import Branches, PowerGrid
from hyflow.model.values import ProfileSum


def grid_of(ends, borders=(0,), shares=None, buses=None, kv=110.0, **values):
    """A grid of like lines between the buses in `ends`, unless `values` gives fields of `Branches`."""
    start, end = np.array(ends, np.int64).reshape(-1, 2).T
    buses = buses or int(max(start.max(), end.max())) + 1
    defaults = {
        "r_pu": 0.01,
        "x_pu": 0.04,
        "b_pu": 0.004,
        "ratio": 1.0,
        "rating_mva": 100.0,
        "circuits": 1,
        "length_km": 10.0,
        "is_transformer": False,
    }
    arrays = {name: np.array(np.broadcast_to(value, len(start))) for name, value in (defaults | values).items()}
    return PowerGrid(
        bus_names=tuple(f"bus {bus}" for bus in range(buses)),
        bus_kv=np.full(buses, kv),
        branch_names=tuple(f"branch {branch}" for branch in range(len(start))),
        branches=Branches(start, end, **arrays),
        border_names=tuple(f"bus {bus}" for bus in borders),
        border_buses=np.array(borders),
        border_shares=np.array(shares or [1 / len(borders)] * len(borders)),
        transit_mw=(ProfileSum(),) * len(borders),
    )


def random_grid(seed, buses=24):
    """A meshed grid with three borders, double circuits and off-nominal transformers."""
    random = np.random.default_rng(seed)
    ends = [(random.integers(max(0, bus - 4), bus), bus) for bus in range(1, buses)]
    ends += [random.choice(buses, 2, replace=False) for _ in range(buses // 3)]
    count = len(ends)
    transformer = random.random(count) < 0.15
    return grid_of(
        ends,
        borders=(0, buses // 2, buses - 1),
        shares=[0.2, 0.5, 0.3],
        r_pu=random.uniform(0.002, 0.015, count),
        x_pu=random.uniform(0.02, 0.06, count),
        b_pu=np.where(transformer, 0.0, random.uniform(0, 0.02, count)),
        ratio=np.where(transformer, random.uniform(0.97, 1.03, count), 1.0),
        rating_mva=random.uniform(40, 120, count),
        circuits=random.integers(1, 4, count),
        is_transformer=transformer,
    )


def switched_grid(seed):
    """A random grid whose transformers shift, with open branches that leave two live islands and two dead buses."""
    meshed = random_grid(seed)
    branches = meshed.branches
    added = [(5, 24), (24, 25), (9, 26), (26, 27), (27, 28), (26, 28), (3, 17)]
    shifts = np.array([False, False, False, False, False, True, True])
    grid = grid_of(
        [*zip(branches.from_bus, branches.to_bus, strict=True), *added],
        borders=(*meshed.border_buses, 26, 27),
        shares=[0.1, 0.4, 0.2, 0.1, 0.2],
        r_pu=np.append(branches.r_pu, np.full(7, 0.01)),
        x_pu=np.append(branches.x_pu, np.full(7, 0.05)),
        b_pu=np.append(branches.b_pu, 0.01 * ~shifts),
        ratio=np.append(branches.ratio, np.ones(7)),
        circuits=np.append(branches.circuits, np.full(7, 2)),
        is_transformer=np.append(branches.is_transformer, shifts),
    )
    in_service = np.ones(len(grid.branch_names), bool)
    in_service[[-9, -8, -7, -5]] = False
    max_shift_deg = 30.0 * grid.branches.is_transformer
    return replace(grid, branches=replace(grid.branches, in_service=in_service, max_shift_deg=max_shift_deg))


def random_shifts(grid, seed, steps=3):
    """[step, phase shifter]"""
    return np.random.default_rng(seed).uniform(-10, 10, (steps, len(grid.branches.phase_shifters)))


def random_steps(grid, seed, steps=3):
    """draw_mw, reactive_mvar, generation_mw and transit_mw."""
    random = np.random.default_rng(seed)
    shape = (steps, len(grid.bus_names))
    load_mw = random.uniform(0, 25, shape)
    generation_mw = random.uniform(0, 70, shape) * (random.random(shape) < 0.3)
    return (
        load_mw - generation_mw,
        0.3 * load_mw,
        generation_mw,
        random.uniform(-40, 40, (steps, len(grid.border_buses))),
    )
