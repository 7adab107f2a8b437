"""Hubs that span a network of pipes, against a linear programme that is written down here."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import linprog

from hyflow.hub.arrays import imbalance_mw, step_costs_eur
from hyflow.hub.batch import Batch
from hyflow.hub.fast.merit_order import MeritOrder
from hyflow.hub.fast.network import graph_of
from hyflow.hub.fast.network_kernel import allot, free_capacity_mw, node_prices
from hyflow.hub.structure import NetworkStructure
from hyflow.model.hub import Carrier, Converter, FlexibleLoad, Hub, Network, Storage
from hyflow.simulation.market.planner import Request, plan
from hyflow.simulation.workers import InProcess

STEPS, GAS_PRICE = 8, 20.0


def random_pipes(rng, nodes):
    """A tree, and up to three more pipes that close loops."""
    tree = [(int(rng.integers(node)), node) for node in range(1, nodes)]
    return tree + [tuple(rng.choice(nodes, 2, replace=False).tolist()) for _ in range(rng.integers(4))]


def random_network(seed, stores):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(3, 8))
    loads = [rng.uniform(0, 10, STEPS) * (rng.random() < 0.8) for _ in range(nodes)]
    converters = {f"boiler {i}": Converter("gas", {"heat": 0.9}, rng.uniform(2, 12)) for i in range(3)}
    converters["chp"] = Converter("gas", {"heat": 0.4, "electricity": 0.4}, rng.uniform(10, 60))
    converters["heat pump"] = Converter("electricity", {"heat": 3.0}, rng.uniform(1, 5))
    storages = {f"store {i}": Storage("heat", 20.0, 10.0, 6.0, 5.0, loss_per_hour=0.01 * i) for i in range(stores)}
    flexible = {"wood": FlexibleLoad("heat", 0.0, -rng.uniform(0, 9), 12.0), "cooling": FlexibleLoad("heat", 8.0)}
    at = {name: int(rng.integers(nodes)) for name in (*converters, *storages, *flexible)}
    flexible["waste heat"], at["waste heat"] = FlexibleLoad("heat", -3.0, -3.0), at["cooling"]
    for node, load in enumerate(loads):
        flexible[f"unserved {node}"], at[f"unserved {node}"] = FlexibleLoad("heat", 0.0, -load, 3000.0), node
    pipes = random_pipes(rng, nodes)
    carriers = {
        "electricity": Carrier(price=rng.uniform(-20, 120, STEPS)),
        "gas": Carrier(price=GAS_PRICE),
        "heat": Carrier(sum(loads)),
    }
    network = Network("heat", loads, at, pipes, [rng.uniform(1, 12) for _ in pipes])
    return Hub(carriers, converters, storages, flexible, network=network)


def optimum(hub):
    """The least cost, and each node's marginal cost of heat [node, step]."""
    network, each = hub.network, np.eye(STEPS)
    rows = len(network.loads) + len(hub.storages)
    blocks, costs, bounds, sides = [], [], [], np.zeros((rows, STEPS))
    sides[: len(network.loads)] = network.loads

    def column(entries, cost, low, high):
        blocks.append(np.vstack([entries.get(row, 0 * each) for row in range(rows)]))
        costs.append(np.broadcast_to(cost, STEPS))
        bounds.append(np.column_stack([np.broadcast_to(limit, STEPS) for limit in (low, high)]))

    for name, device in hub.converters.items():
        cost = (
            hub.carriers[device.input].price - device.outputs.get("electricity", 0) * hub.carriers["electricity"].price
        )
        column({network.device_nodes[name]: device.outputs["heat"] * each}, cost, 0.0, device.max_input)
    for name, load in hub.flexible_loads.items():
        column({network.device_nodes[name]: -each}, -load.value, load.min_power, load.max_power)
    for row, (name, store) in enumerate(hub.storages.items(), len(network.loads)):
        kept = 1 - store.loss_per_hour
        column({network.device_nodes[name]: -each, row: -each}, 0.0, -store.max_discharge, store.max_charge)
        column({row: each - kept * np.eye(STEPS, k=-1)}, 0.0, each[-1] * store.initial_level, store.capacity)
        sides[row, 0] = kept * store.initial_level
    for (start, end), limit in zip(network.pipe_nodes, network.pipe_mw, strict=True):
        column({start: -each, end: each}, 0.0, -limit, limit)
    found = linprog(np.concatenate(costs), A_eq=np.hstack(blocks), b_eq=sides.ravel(), bounds=np.vstack(bounds))
    assert found.success
    return found.fun, found.eqlin.marginals.reshape(rows, STEPS)[: len(network.loads)]


class NoSolver:
    def submit(self, *task):
        raise AssertionError("the merit order should have planned this network")


def planned(hub, workers):
    batch = Batch([hub], 1.0)
    n = batch.parameters(0, STEPS)
    (found,) = plan([Request(n, batch.initial_state, STEPS)], workers)
    assert not found.failed.any()
    return n, batch.initial_state, found.dispatch


@pytest.mark.parametrize(("stores", "seeds", "workers"), [(0, 60, NoSolver), (1, 60, NoSolver), (2, 2, InProcess)])
def test_a_network_costs_what_its_linear_programme_does(stores, seeds, workers):
    for hub in map(partial(random_network, stores=stores), range(seeds)):
        n, _, dispatch = planned(hub, workers())
        assert step_costs_eur(n, dispatch).sum() == pytest.approx(optimum(hub)[0], rel=1e-9, abs=1e-6)
        assert np.abs(imbalance_mw(n, dispatch)).max() < 1e-8


def test_the_heat_prices_are_the_duals_of_the_nodes_balances():
    split = 0
    for seed in range(30):
        hub = random_network(seed, stores=0)
        n, state, dispatch = planned(hub, NoSolver())
        order, graph = MeritOrder.along(n, state, dispatch), graph_of(n.structure.network)
        form, point = order.linear_form(), order.point(dispatch)[0]
        draw = form.coupling[0]
        net_draw_mw = np.array(hub.network.loads)
        np.add.at(net_draw_mw, graph.element_nodes, draw * point)
        free_mw = free_capacity_mw(graph, net_draw_mw, np.outer(hub.network.pipe_mw, np.ones(STEPS)))
        headroom_mw = draw * point - np.minimum(draw * form.low[0], draw * form.high[0])
        prices, duals = node_prices(graph, order.supply_price()[0], headroom_mw, free_mw), optimum(hub)[1]
        is_served = np.isfinite(prices) & (np.array(hub.network.loads) > 0)
        assert prices[is_served] == pytest.approx(duals[is_served], abs=1e-6)
        split += (np.ptp(duals, axis=0) > 1).sum()
    assert split > 50  # the pipes do bind


@pytest.mark.parametrize("seed", range(10))
def test_allotments_fit_through_the_pipes_in_any_combination(seed):
    rng, nodes = np.random.default_rng(seed), 6
    pipes = random_pipes(rng, nodes)
    limit_mw, is_sender = rng.uniform(1, 6, len(pipes)), np.arange(nodes) % 2 == 0
    wanted_mw, room_mw = rng.uniform(1, 8, (2, nodes)) * [is_sender, ~is_sender]
    graph = graph_of(NetworkStructure(0, nodes, (), tuple(pipes)))
    allotted_mw = allot(graph, wanted_mw[:, None].copy(), room_mw[:, None].copy(), limit_mw.repeat(2)[:, None].copy())
    assert allotted_mw.sum() > 0 and (allotted_mw[:, 0] <= wanted_mw + 1e-9).all()
    outflow = np.array([[(node == start) - (node == end) for start, end in pipes] for node in range(nodes)])
    bounds = [(-limit, limit) for limit in limit_mw] + [(0, room) for room in room_mw]
    for chosen in rng.integers(2, size=(8, nodes)):
        matrix = np.hstack([outflow, np.eye(nodes)])
        assert linprog(np.zeros(len(bounds)), A_eq=matrix, b_eq=allotted_mw[:, 0] * chosen, bounds=bounds).success
