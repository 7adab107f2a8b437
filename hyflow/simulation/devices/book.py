"""The devices' accounts through a run: their sums, and the dispatch in the week of the highest demand."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hyflow.assembly.cells.builder import HEAT
from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, Floats
from hyflow.model.system import System
from hyflow.model.values import ProfileSum
from hyflow.results.devices import write_devices
from hyflow.simulation.clock import Clock
from hyflow.simulation.devices.ledger import Ledger, LedgerEntry, added

Accounts = Mapping[str, Floats]
"""The `Sums` so far, and each carrier's `_IN_WEEK` as [row, hour] once the week has begun."""

_IN_WEEK = (ELECTRICITY, DISTRICT_HEAT, HEAT)
_WEEK_DAYS = 7


def stressed_week(system: System, clock: Clock) -> range:
    """The steps of the local days around the highest fixed demand, moved to lie within the run."""
    demand = sum((cell.demand_mw for cell in system.cells), ProfileSum())
    peak = clock.first + int(system.profiles.evaluate(demand, clock.first, clock.steps).argmax())
    hour, length = system.index[peak].tz_convert(system.timezone).hour, 24 * _WEEK_DAYS * clock.per_hour
    start = min(peak - (24 * (_WEEK_DAYS // 2) + hour) * clock.per_hour, clock.end - length)
    start = max(start - (start - clock.first) % clock.per_hour, clock.first)
    return range(start, min(start + length, clock.end))


class Book:
    """Adds windows to `Accounts`, which a checkpoint stores. It never changes the accounts that it is given."""

    def __init__(self, ledger: Ledger, system: System, clock: Clock) -> None:
        self._ledger, self._week, self._per_hour = ledger, stressed_week(system, clock), clock.per_hour
        self._times = system.index[self._week.start : self._week.stop : clock.per_hour]
        self._steps_in_hour = np.bincount(np.arange(len(self._week)) // clock.per_hour)
        columns = ledger.rows.carrier_columns
        self._carriers = {name: [k for k, column in enumerate(columns) if column == name] for name in _IN_WEEK}

    def with_entries(self, accounts: Accounts, entries: Sequence[LedgerEntry]) -> Accounts:
        for entry in entries:
            accounts = {**accounts, **added(accounts, entry.sums), **self._in_week(accounts, entry)}
        return accounts

    def _in_week(self, accounts: Accounts, entry: LedgerEntry) -> Accounts:
        steps = np.arange(max(entry.start, self._week.start), min(entry.start + entry.steps, self._week.stop))
        if not len(steps):
            return {}
        hours, week = (steps - self._week.start) // self._per_hour, {}
        for name, carriers in self._carriers.items():
            shape = (len(self._ledger.rows), len(self._times))
            week[name] = accounts[name].copy() if name in accounts else np.zeros(shape, np.float32)
            share_mw = entry.draw_mw(carriers)[:, steps - entry.start] / self._steps_in_hour[hours]
            firsts = np.flatnonzero(np.diff(hours, prepend=-1))
            week[name][:, hours[firsts]] += np.add.reduceat(share_mw, firsts, axis=1)
        return week

    def write(self, accounts: Accounts, folder: Path) -> None:
        table = self._ledger.table(accounts)
        week = {name: pd.DataFrame(accounts[name][table.index], columns=self._times) for name in _IN_WEEK}
        write_devices(table.reset_index(drop=True), week, folder)
