"""The linear estimate of what each bus can add in each step, and after an outage."""

import numpy as np
from scipy import sparse

from hyflow.grids.power.hosting.added_power import AddedPowerFlow, SolvedSteps
from hyflow.grids.power.hosting.limit_use import UNBOUNDED_MW, Envelope, linear_headroom_mw
from hyflow.grids.power.hosting.outage_headroom import OutageHeadroom
from hyflow.grids.power.limits import transmission_branches
from hyflow.model.base import Bools, Ints
from hyflow.model.power import PowerGrid, Topology
from hyflow.studies.planning.capacity.flows import Spell

_MAX_REFERENCES = 4
_OTHER_CONTROL = 0.05
"""A step gets its own linearisation if this share of the buses differ, in holding their voltage, from all before."""


class Screening:
    """Takes in a run's spells. Powers are [feed or draw, bus, …], and negative where their limit is broken already."""

    def __init__(self, grid: PowerGrid, buses: Ints, steps: int, secure_from_kv: float | None) -> None:
        self.buses, self.secured = buses, transmission_branches(grid, secure_from_kv)
        self.headroom_mw = np.full((2, len(buses), steps), np.nan, np.float32)
        """NaN in a failed step, and 0 while the bus is dead."""
        self.holds_voltage = np.zeros((len(buses), steps), bool)
        self.topologies: list[Topology] = []
        self.topology_of_step = np.zeros(steps, np.int64)
        self.envelopes: list[Envelope] = []
        self.failed, self.broken = np.zeros((2, steps), bool)
        """[step] Whether its flow failed, and whether it breaks a limit."""
        self.has_droop = False
        self.n1_mw = np.full((2, len(buses)), UNBOUNDED_MW)
        self.n1_causes = np.full((2, len(buses), 3), -1)
        """The branch, the outage and the step."""
        self._topology: Topology | None = None
        self._references: list[tuple[Bools, sparse.csr_array]] = []

    def add(self, spell: Spell, solved: SolvedSteps) -> None:
        if spell.topology != self._topology:
            self._enter(spell)
        position, converged = self.topologies.index(spell.topology), spell.flow.converged
        self.topology_of_step[spell.steps], self.failed[spell.steps] = position, ~converged
        if not converged.any():
            return
        steps, solved = spell.steps[converged], solved.take(converged)
        use, held = self._flow.use(solved.voltage_pu, solved.shift_deg).astype(np.complex64), solved.range_mvar > 0
        self.holds_voltage[:, steps], self.has_droop = held[self.buses], self.has_droop or bool(held.any())
        self.broken[steps] = np.abs(use).max(axis=0) > 1
        self.envelopes[position].add(use, steps)
        self._outages.add(use, steps)
        nearest = self._nearest_references(solved, held)
        for reference in np.unique(nearest):
            effects, chosen = self._references[reference][1], nearest == reference
            headroom_mw = linear_headroom_mw(use.compress(chosen, 1), effects.indptr, effects.indices, effects.data)
            self.headroom_mw[:, :, steps[chosen]] = headroom_mw * self._flow.live[self.buses, None]

    def close(self) -> None:
        """Settle the N-1 figures of the steps since the topology last changed."""
        if self._references:
            power_mw, causes = self._outages.hosted(self.buses, self._references[0][1])
            lower = np.abs(power_mw) < np.abs(self.n1_mw)
            self.n1_mw[lower], self.n1_causes[lower] = power_mw[lower], causes[lower]
        self._references = []

    def _enter(self, spell: Spell) -> None:
        self.close()
        grid, self._topology = spell.grid, spell.topology
        self._flow, self._outages = AddedPowerFlow(grid, as_exported=True), OutageHeadroom(grid, self.secured)
        if spell.topology not in self.topologies:
            self.topologies.append(spell.topology)
            self.envelopes.append(Envelope(2 * len(grid.branch_names) + len(grid.bus_names)))

    def _nearest_references(self, solved: SolvedSteps, held: Bools) -> Ints:
        """[step] The linearisation in which most nearly the same buses hold their voltage."""
        while True:
            differing = np.array([(held != other).mean(axis=0) for other, _ in self._references]).reshape(
                -1, held.shape[1]
            )
            least = differing.min(axis=0, initial=1.0)
            if least.max() <= _OTHER_CONTROL or len(self._references) == _MAX_REFERENCES:
                return differing.argmin(axis=0)
            step = least.argmax(keepdims=True)
            effects = self._flow.effects(solved.take(step), self.buses)
            rows = np.repeat(np.arange(len(self.buses)), np.diff(effects.indptr))
            strongest_first = np.lexsort((-np.abs(effects.data), rows))
            ordered = (effects.data[strongest_first], effects.indices[strongest_first], effects.indptr)
            self._references.append((held[:, step], sparse.csr_array(ordered, effects.shape)))
