"""The band that the grid can deliver, for the region and each state, in a sample of a run's steps."""

import numpy as np
import pandas as pd
from scipy import sparse

from hyflow.grids.power.hosting.deliverable_band import DeliverableBand
from hyflow.grids.power.limits import ACCorrection
from hyflow.model.base import Ints
from hyflow.model.power import Topology
from hyflow.results.run import Run
from hyflow.results.snapshot import stored_rows
from hyflow.studies.planning.capacity.flows import Spell

COLUMNS = ("cells_up_mw", "deliverable_up_mw", "cells_down_mw", "deliverable_down_mw")
_GOLDEN = (5**0.5 - 1) / 2


def sampled_steps(steps: int, count: int, steps_a_day: int) -> Ints:
    """One step in each of `count` equal spans. Where a span is a day or more, they cover the times of day evenly."""
    if count >= steps:
        return np.arange(steps)
    edges = np.arange(count + 1) * steps // count
    firsts, lengths, phases = edges[:-1], np.diff(edges), (0.5 + _GOLDEN * np.arange(count)) % 1
    middles = firsts + (lengths - steps_a_day) // 2
    by_day = middles + ((phases * steps_a_day).astype(int) - middles) % steps_a_day
    return np.where(lengths >= steps_a_day, by_day, firsts + (phases * lengths).astype(int))


class BandSamples:
    """Takes in a run's spells. Up is more draw, and down is less."""

    def __init__(self, run: Run, count: int, secure_from_kv: float | None) -> None:
        self._index, self._secure_from_kv = run.index.tz_convert(run.timezone), secure_from_kv
        self._steps = sampled_steps(len(run.index), count, max(round(24 / run.step_hours), 1))
        least, flex, most = (
            stored_rows(run, name, run.index[self._steps]).astype(float)
            for name in ("band_min_mw", "flex_mw", "band_max_mw")
        )
        self._headroom_mw = np.maximum([most - flex, flex - least], 0.0)
        """[up or down, sample, cell]"""
        states = run.layer("cells").set_index("name")["state"].reindex(flex.columns)
        self._areas = [("region", run.summary["name"], np.ones(len(states), bool))]
        if states.nunique() > 1:
            self._areas += [("state", name, (states == name).to_numpy()) for name in sorted(states.dropna().unique())]
        entries = [(share, bus, cell) for cell, buses in enumerate(run.cell_buses) for bus, share in buses.items()]
        shares, *where = zip(*entries, strict=True)
        self._cell_shares = sparse.csr_array((shares, where), (len(run.power.bus_names), len(states)))
        self._topology: Topology | None = None
        self._rows: list[tuple[object, ...]] = []

    def add(self, spell: Spell) -> None:
        samples = np.flatnonzero(np.isin(self._steps, spell.steps[spell.flow.converged]))
        if not len(samples):
            return
        if spell.topology != self._topology:
            self._topology = spell.topology
            self._band = DeliverableBand(spell.grid, self._cell_shares, self._secure_from_kv)
        flow_mw = self._band.dc_flow.flows_mw(spell.draw_mw, spell.border_mw, spell.shift_deg)
        ac = ACCorrection.of(spell.grid, spell.flow, flow_mw)
        for sample, step in zip(samples, self._steps[samples], strict=True):
            row = step - spell.steps[0]
            margins_mw = self._band.margins_mw(flow_mw[row], ac.take(slice(row, row + 1)))
            for scope, area, cells in self._areas:
                figures = []
                for headroom_mw, sign in zip(self._headroom_mw[:, sample] * cells, (1.0, -1.0), strict=True):
                    figures += [headroom_mw.sum(), self._band.most_mw(margins_mw, headroom_mw, sign)]
                self._rows.append((self._index[step], scope, area, *figures))

    def table(self) -> pd.DataFrame:
        """A row for each sampled step and area."""
        return pd.DataFrame(self._rows, columns=["time", "scope", "area", *COLUMNS])
