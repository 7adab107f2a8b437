"""District-heat grids made from a list of pipes, with a cell at each node."""

import numpy as np

from hyflow.grids.heat.physics import insulation_loss_w_per_m_k
from hyflow.model.heat import HeatGrid, HeatParameters


def heat_grid(ends, length_km, diameter_mm, least_flow_kg_per_s=0.0):
    """One network, whose main plant is at node 0."""
    ends, diameter_mm, settings = np.array(ends), np.array(diameter_mm, dtype=float), HeatParameters()
    nodes = ends.max() + 1
    return HeatGrid(
        node_names=tuple(f"N{node}" for node in range(nodes)),
        node_xy=np.zeros((nodes, 2)),
        node_cells=np.arange(nodes),
        demand_shares=np.ones(nodes),
        feed_shares=np.ones(nodes),
        node_networks=np.zeros(nodes, dtype=np.int64),
        least_flow_kg_per_s=np.zeros(nodes) + least_flow_kg_per_s,
        network_names=("N0",),
        main_nodes=np.array([0]),
        pipe_names=tuple(f"P{pipe}" for pipe in range(len(ends))),
        pipe_nodes=ends,
        length_km=np.array(length_km, dtype=float),
        diameter_mm=diameter_mm,
        loss_w_per_m_k=insulation_loss_w_per_m_k(diameter_mm, settings),
        settings=settings,
    )


def random_mesh(rng):
    """A network with loops and parallel pipes, and its cells' demand [hour, cell] in a frost and in August."""
    nodes = int(rng.integers(4, 12))
    ends = [rng.permutation([rng.integers(node), node]) for node in range(1, nodes)]
    ends += [rng.choice(nodes, 2, replace=False) for _ in range(rng.integers(1, 6))]
    peak_mw = rng.uniform(5, 40, nodes) * (rng.random(nodes) < 0.8)
    peak_mw[1] = 20
    grid = heat_grid(ends, rng.uniform(0.2, 4, len(ends)), rng.choice([300, 400, 600], len(ends)), 0.4 * peak_mw)
    return grid, np.outer([1, 0.04], peak_mw), np.array([-15.0, 30.0])
