"""The flows and temperatures of one heat network, hour by hour, compiled with numba.

Temperatures are kelvin above the ground, and heat is divided by the heat capacity of water, so it is in K·kg/s.
A state is an array [quantity, node] and an array [quantity, pipe], with the rows named below.
"""

import numpy as np

from hyflow.grids.heat.layout import PipeTree
from hyflow.kernels import inner, kernel, subroutine
from hyflow.model.base import Floats, Ints

NODE_ROWS = 9
TAKEN, LOAD, SHARE, FED, SERVED, SUPPLY, RETURN, _PASSING, _MISS = range(NODE_ROWS)
"""Given: the customers' flow and load, and the plants' share of the heat. Found: the plants' flow, the load that is
served, the two temperatures, all the water that passes the node, and the heat that its plants are short of."""
_FLOW, _WARM = range(2)
"""A pipe's flow, and that flow times the share of its temperature that it keeps."""

STILL_KG_PER_S = 1e-10
_COLD_EXPONENT = 40.0  # water keeps e⁻⁴⁰ of its temperature: none
_MAX_NEWTON_STEPS = 100
_LOOP_TOLERANCE = 1e-9
_SHARE_TOLERANCE = 1e-6
_LEAST_HEAT = 1e-6  # 4 mW
_BROYDEN_STEPS = 60
_FIRST_SETBACKS = 3
_ATTEMPTS = 60
_SETTLING_STEPS = 8
_VALVE_STEP = 1.5


@kernel
def solve_hours(network: PipeTree, set_k: Floats, warm_k: float, states: Floats, flows: Floats) -> None:
    """Complete `states` [hour, quantity, node] and fill `flows` [hour, pipe]. An hour without a solution is NaN.

    `set_k` [hour] is the plants' supply temperature, and `warm_k` the least that customers should get.
    """
    pipes, queue = np.empty((2, flows.shape[1])), np.empty((2, states.shape[2]), dtype=np.int64)
    for hour in range(len(states)):
        nodes = states[hour]
        pipes[:] = 0.0
        given = set_k[hour]
        for n in range(nodes.shape[1]):
            given += nodes[TAKEN, n] + nodes[LOAD, n] + nodes[SHARE, n]
        solved = np.isfinite(given)
        while solved:
            solved = np.isfinite(_share_out(network, set_k[hour], nodes, pipes, queue))
            if not _open_valves(network, warm_k, nodes):
                break
        if not solved:
            nodes[FED:] = np.nan
            pipes[:] = np.nan
        _copy(pipes[_FLOW], flows[hour])


@kernel
def find_flows(network: PipeTree, taken: Floats, fed: Floats, flow: Floats) -> bool:
    """Whether the pipes' flows were found. `flow` comes with a guess for the pipes that close loops."""
    ends, tree = network.ends, len(taken) - 1
    for p in range(tree):
        flow[p] = taken[p + 1] - fed[p + 1]
    for p in range(len(flow) - 1, -1, -1):
        if ends[p, 0] > 0:
            flow[ends[p, 0] - 1] += flow[p]
        if p >= tree:
            flow[ends[p, 1] - 1] -= flow[p]
    return len(flow) == tree or _balance_loops(network, len(flow) - tree, flow)


@inner
def _open_valves(network: PipeTree, warm_k: float, nodes: Floats) -> bool:
    """Let more water through where load is unserved or the supply is too cold. False if no valve can open further."""
    opened = False
    for n in range(nodes.shape[1]):
        most = network.peak_kg_per_s[n] if nodes[SERVED, n] < nodes[LOAD, n] else 0.0
        if nodes[LOAD, n] > 0 and nodes[SUPPLY, n] < warm_k:
            most = max(most, network.circulation_kg_per_s[n])
        if 0 < nodes[TAKEN, n] < most:
            nodes[TAKEN, n], opened = min(_VALVE_STEP * nodes[TAKEN, n], most), True
    return opened


@subroutine
def _balance_loops(network: PipeTree, count: int, flow: Floats) -> bool:
    """Newton's method on the loop flows, until the pressure drops around each loop add up to nothing."""
    starts, loops, signs = network.loop_starts, network.loops, network.loop_signs
    for _ in range(_MAX_NEWTON_STEPS):
        system = np.zeros((count, count + 1))
        for p in range(len(flow)):
            turbulent = network.quadratic[p] * abs(flow[p])
            for i in range(starts[p], starts[p + 1]):
                system[loops[i], count] -= signs[i] * (turbulent + network.linear[p]) * flow[p]
                for j in range(starts[p], starts[p + 1]):
                    system[loops[i], loops[j]] += signs[i] * signs[j] * (2 * turbulent + network.linear[p])
        _eliminate(system)
        balanced = True
        for p in range(len(flow)):
            step = 0.0
            for i in range(starts[p], starts[p + 1]):
                step += signs[i] * system[loops[i], count]
            flow[p] += step
            balanced &= abs(step) <= _LOOP_TOLERANCE * (1 + abs(flow[p]))
        if balanced:
            return True
    return False


@inner
def _eliminate(system: Floats) -> None:
    """Solve a symmetric, positive definite system. Its last column is the right side, and becomes the solution."""
    count = len(system)
    for k in range(count):
        for i in range(k + 1, count):
            factor = system[k, i] / system[k, k]
            if factor != 0:
                for j in range(i, count + 1):
                    system[i, j] -= factor * system[k, j]
    for k in range(count - 1, -1, -1):
        for j in range(k + 1, count):
            system[k, count] -= system[k, j] * system[j, count]
        system[k, count] /= system[k, k]


@inner
def _find_temperatures(network: PipeTree, set_k: float, nodes: Floats, pipes: Floats, queue: Ints) -> bool:
    """Mix the supply node by node along the flow, and the return against it. False if the flow runs in a circle."""
    ends, starts, touching, count = network.ends, network.touching_starts, network.touching, nodes.shape[1]
    order, waiting = 0, 1  # the rows of `queue`: the nodes along the flow, and each node's inflows yet to be mixed
    for n in range(count):
        nodes[_PASSING, n], nodes[SUPPLY, n], queue[waiting, n] = nodes[FED, n], nodes[FED, n] * set_k, 0
    for p in range(len(ends)):
        flow, outlet = abs(pipes[_FLOW, p]), ends[p, int(pipes[_FLOW, p] > 0)]
        nodes[_PASSING, outlet] += flow
        pipes[_WARM, p] = 0.0
        if flow > STILL_KG_PER_S + network.conductance_kg_per_s[p] / _COLD_EXPONENT:
            pipes[_WARM, p] = flow * np.exp(-network.conductance_kg_per_s[p] / flow)
            queue[waiting, outlet] += 1
    ready = 0
    for n in range(count):
        nodes[_PASSING, n] = max(nodes[_PASSING, n], STILL_KG_PER_S)
        if queue[waiting, n] == 0:
            queue[order, ready] = n
            ready += 1
    for position in range(count):
        if position == ready:
            return False
        n = queue[order, position]
        nodes[SUPPLY, n] /= nodes[_PASSING, n]
        for i in range(starts[n], starts[n + 1]):
            p = touching[i]
            outlet = ends[p, int(pipes[_FLOW, p] > 0)]
            if outlet != n and pipes[_WARM, p] > 0:
                nodes[SUPPLY, outlet] += pipes[_WARM, p] * nodes[SUPPLY, n]
                queue[waiting, outlet] -= 1
                if queue[waiting, outlet] == 0:
                    queue[order, ready] = outlet
                    ready += 1
    for position in range(count - 1, -1, -1):
        n = queue[order, position]
        offered = nodes[TAKEN, n] * nodes[SUPPLY, n]
        nodes[SERVED, n] = min(nodes[LOAD, n], offered)
        returning = offered - nodes[SERVED, n]
        for i in range(starts[n], starts[n + 1]):
            p = touching[i]
            outlet = ends[p, int(pipes[_FLOW, p] > 0)]
            if outlet != n and pipes[_WARM, p] > 0:
                returning += pipes[_WARM, p] * nodes[RETURN, outlet]
        nodes[RETURN, n] = returning / nodes[_PASSING, n]  # as much water passes in the return as in the supply
    return True


@subroutine
def _evaluate(network: PipeTree, set_k: float, nodes: Floats, pipes: Floats, queue: Ints) -> float:
    """Scale the plants' flows to the customers', find the state, and return the most that a plant misses its share by.

    That miss is relative to the tolerance, so 1 or less is a solution. It is NaN if no state was found.
    """
    taken, fed = 0.0, 0.0
    for n in range(nodes.shape[1]):
        taken, fed = taken + nodes[TAKEN, n], fed + nodes[FED, n]
    for n in range(nodes.shape[1]):
        nodes[FED, n] *= taken / fed if fed > 0 else 1.0
    if not (
        np.isfinite(fed)
        and find_flows(network, nodes[TAKEN], nodes[FED], pipes[_FLOW])
        and _find_temperatures(network, set_k, nodes, pipes, queue)
    ):
        return np.nan
    total, worst = 0.0, 0.0
    for n in range(nodes.shape[1]):
        total += nodes[FED, n] * (set_k - nodes[RETURN, n])
    for n in range(nodes.shape[1]):
        due = nodes[SHARE, n] * total
        nodes[_MISS, n] = due - nodes[FED, n] * (set_k - nodes[RETURN, n])
        worst = max(worst, abs(nodes[_MISS, n]) / (_SHARE_TOLERANCE * due + _LEAST_HEAT))
    return worst


@subroutine
def _share_out(network: PipeTree, set_k: float, nodes: Floats, pipes: Floats, queue: Ints) -> float:
    """Find the plants' flows with which each delivers its share of the heat, and return the miss that remains.

    A plant that feeds a little less than its own customers take draws cold water from still pipes, and so gives more
    heat. Broyden's method can circle at such a kink. It is then started anew after ever more settling steps, in which
    each plant adds the flow that would make up its miss if its return were at the ground's temperature. These steps
    are slow, but keep the sum of the flows and leave none negative. Mass and energy balance in every iterate.
    """
    count = nodes.shape[1]
    _copy(nodes[SHARE], nodes[FED])
    miss = _evaluate(network, set_k, nodes, pipes, queue)
    settled = np.empty(count)
    for attempt in range(_ATTEMPTS):
        if not miss > 1:
            break
        _copy(nodes[FED], settled)
        miss = _broyden(network, set_k, nodes, pipes, queue, _FIRST_SETBACKS + attempt)
        if miss <= 1:
            break
        _copy(settled, nodes[FED])
        pipes[:] = 0.0
        miss = _evaluate(network, set_k, nodes, pipes, queue)
        for _ in range(_SETTLING_STEPS * (attempt + 1)):
            for n in range(count):
                nodes[FED, n] = max(nodes[FED, n] + nodes[_MISS, n] / set_k, 0.0)
            miss = _evaluate(network, set_k, nodes, pipes, queue)
    return miss


@subroutine
def _broyden(network: PipeTree, set_k: float, nodes: Floats, pipes: Floats, queue: Ints, setbacks: int) -> float:
    """Broyden's method on the flows of the plants that run, from an evaluated state. Returns the miss that remains.

    It gives up after `setbacks` steps that bring no improvement. Where there are several solutions, it would otherwise
    wander to one that the last digits of the input choose.
    """
    plants, count = np.empty(nodes.shape[1], dtype=np.int64), 0
    for n in range(nodes.shape[1]):
        if nodes[SHARE, n] > 0:
            plants[count] = n
            count += 1
    inverse = _inverse_at_fixed_returns(set_k, nodes, plants[:count])
    step, change, row = np.empty(count), np.empty(count), np.empty(count)
    miss, least_squares = np.inf, np.inf
    for _ in range(_BROYDEN_STEPS):
        damping = 1.0
        for i in range(count):
            step[i], change[i], row[i] = 0.0, nodes[_MISS, plants[i]], 0.0
            for j in range(count):
                step[i] += inverse[i, j] * nodes[_MISS, plants[j]]
            if step[i] < 0:
                damping = min(damping, -0.9 * nodes[FED, plants[i]] / step[i])
        for i in range(count):
            step[i] *= damping
            nodes[FED, plants[i]] += step[i]
        miss = _evaluate(network, set_k, nodes, pipes, queue)
        squares, scale = 0.0, 0.0
        for i in range(count):
            squares += nodes[_MISS, plants[i]] ** 2
        setbacks -= int(squares >= least_squares)
        least_squares = min(least_squares, squares)
        if not miss > 1 or setbacks < 0:
            break
        for j in range(count):
            change[j] -= nodes[_MISS, plants[j]]
            for i in range(count):
                row[j] += step[i] * inverse[i, j]
            scale += row[j] * change[j]
        for i in range(count):
            error = step[i]
            for j in range(count):
                error -= inverse[i, j] * change[j]
            for j in range(count):
                inverse[i, j] += error / scale * row[j]
    return miss


@subroutine
def _inverse_at_fixed_returns(set_k: float, nodes: Floats, plants: Ints) -> Floats:
    """[plant, plant]: the change of flow that makes up a miss, if the returns and the sum of the flows stay."""
    inverse, per_heat, total = np.empty((len(plants), len(plants))), np.empty(len(plants)), 0.0
    for i in range(len(plants)):
        per_heat[i] = 1 / max(set_k - nodes[RETURN, plants[i]], 1e-3 * set_k)
        total += per_heat[i] * nodes[SHARE, plants[i]]
    for i in range(len(plants)):
        for j in range(len(plants)):
            inverse[i, j] = -per_heat[i] * nodes[SHARE, plants[i]] / total * per_heat[j]
        inverse[i, i] += per_heat[i]
    return inverse


@inner
def _copy(source: Floats, target: Floats) -> None:
    """`target[:] = source`, which takes numba seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]
