"""A finished run's power flows, solved again a day or so at a time."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from hyflow.grids.power.ac_power_flow import ACPowerFlow, PowerResult
from hyflow.grids.power.hosting.added_power import SolvedSteps
from hyflow.model.base import Floats, Ints
from hyflow.model.power import PowerGrid, Topology
from hyflow.results.run import Run

_INPUTS = ("bus_draw_mw", "bus_reactive_mvar", "bus_generation_mw", "border_mw", "phase_shift_deg")
_STEPS_AT_ONCE = 96


@dataclass(frozen=True, eq=False)
class Spell:
    """Consecutive steps in one topology. Arrays are [step, column]."""

    steps: Ints
    topology: Topology
    grid: PowerGrid
    draw_mw: Floats
    generation_mw: Floats
    border_mw: Floats
    shift_deg: Floats
    flow: PowerResult

    def solved(self) -> SolvedSteps:
        voltage_pu = np.nan_to_num(self.flow.voltage_pu.T, nan=1.0)
        voltage_pu = voltage_pu * np.exp(1j * np.radians(np.nan_to_num(self.flow.angle_deg.T)))
        range_mvar = self.grid.reactive_range_mvar(self.generation_mw).T
        return SolvedSteps(*map(np.ascontiguousarray, (voltage_pu, range_mvar, self.shift_deg.T)))


def spells(run: Run) -> Iterator[Spell]:
    """All steps, in order."""
    names = [name for name in _INPUTS if name != "phase_shift_deg" or name in run.names]
    first, last_topology = 0, None
    for parts in zip(*map(run.parts, names), strict=True):
        arrays, times = [part.to_numpy() for part in parts], run.index[first : first + len(parts[0])]
        if len(arrays) < len(_INPUTS):
            arrays.append(np.zeros((len(times), len(run.power.branches.phase_shifters))))
        for span, topology in run.power.topologies(times):
            if topology != last_topology:
                grid, last_topology = run.power.in_topology(topology), topology
                solver = ACPowerFlow(grid)
            for start in range(span.start, span.stop, _STEPS_AT_ONCE):
                rows = slice(start, min(start + _STEPS_AT_ONCE, span.stop))
                draw_mw, mvar, generation_mw, border_mw, shift_deg = (array[rows].astype(float) for array in arrays)
                flow = solver.solve(draw_mw, mvar, generation_mw, border_mw, shift_deg)
                steps = first + np.arange(rows.start, rows.stop)
                yield Spell(steps, topology, grid, draw_mw, generation_mw, border_mw, shift_deg, flow)
        first += len(times)


class StepFile:
    """Solved steps in a temporary file, in the run's order. An Austrian year would take most of a gigabyte."""

    def __init__(self, file: IO[bytes], grid: PowerGrid) -> None:
        buses, shifters = (len(grid.bus_names),), (len(grid.branches.phase_shifters),)
        self._file = file
        self._record = np.dtype(
            [("voltage_pu", complex, buses), ("range_mvar", np.float32, buses), ("shift_deg", float, shifters)]
        )

    def append(self, steps: SolvedSteps) -> None:
        records = np.empty(steps.voltage_pu.shape[1], self._record)
        for name, values in steps._asdict().items():
            records[name] = values.T
        self._file.seek(0, os.SEEK_END)
        self._file.write(records.tobytes())

    def read(self, steps: Ints) -> SolvedSteps:
        chunks = []
        for step in steps.tolist():
            self._file.seek(step * self._record.itemsize)
            chunks.append(self._file.read(self._record.itemsize))
        records = np.frombuffer(b"".join(chunks), self._record)
        return SolvedSteps(*(records[name].T.copy() for name in SolvedSteps._fields))
