"""A case's results as a table with a row a step, and as a summary."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hyflow.errors import InfeasibleError
from hyflow.hub.arrays import device_draw_mw, imbalance_mw, step_costs_eur
from hyflow.hub.infeasibility.messages import amount
from hyflow.io.text import some
from hyflow.model.base import ELECTRICITY, Floats, Note
from hyflow.settings.case import Case
from hyflow.studies.hub.dispatch import CaseDispatch, operate
from hyflow.studies.hub.flexibility import Flexibility, flexibility
from hyflow.studies.hub.sizing import Sizing, size
from hyflow.studies.hub.strategies import strategies
from hyflow.units import format_hours

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Balance:
    """One carrier in each step. load + Σ draws = exchange + unserved"""

    load_mw: Floats
    draws_mw: dict[str, Floats]
    """The draw of each device and appliance on the carrier; negative where it feeds in."""
    exchange_mw: Floats
    unserved_mw: Floats
    prices: dict[str, Floats]
    """`price` and `sell_price`, as far as it has them, with CO2."""


@dataclass(frozen=True, eq=False)
class HubStudy:
    """An optimised case. `dispatch` and `summary` hold what dispatch.csv and summary.json do."""

    case: Case
    operation: CaseDispatch
    flexibility: Flexibility
    sizing: Sizing | None = None
    """What is built, if the case has devices with `invest`. `case` then has them at that size."""

    @cached_property
    def balances(self) -> dict[str, Balance]:
        n, done, result = self.operation.parameters, self.operation.dispatch, {}
        for k, (name, carrier) in enumerate(self.case.hub.carriers.items()):
            draws = dict(zip(self.case.devices, device_draw_mw(n, done, k)[0], strict=True))
            prices = [key for key in ("price", "sell_price") if getattr(carrier, key) is not None]
            result[name] = Balance(
                np.zeros(n.steps) + self.case.settings.carriers[name].load,
                {device: draws[device] for device in self.case.devices_on(name)}
                | (self.operation.appliance_mw if name == ELECTRICITY else {}),
                done.exchange_mw[0, k],
                done.unserved_mw[0, k],
                {key: n.over_steps(getattr(n, key))[0, k] for key in prices},
            )
        return result

    @property
    def levels_mwh(self) -> dict[str, Floats]:
        """The level of each store at the end of each step."""
        return dict(zip(self.case.hub.storages, self.operation.dispatch.level_mwh[0], strict=True))

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        n, done, hub = self.operation.parameters, self.operation.dispatch, self.case.hub
        columns = {
            "cost_eur": step_costs_eur(n, done)[0],
            "emissions_t": (done.exchange_mw * n.co2_t_per_mwh).sum(axis=1)[0] * n.structure.step_hours,
        }
        if self.sizing is not None:
            columns["invest_eur"] = np.full(n.steps, sum(self.sizing.invest_eur.values()) / n.steps)
            columns["cost_eur"] = columns["cost_eur"] + columns["invest_eur"]
        for carrier, balance in self.balances.items():
            columns |= {f"{carrier}.{key}": price for key, price in balance.prices.items()}
            columns |= {f"{carrier}.load_mw": balance.load_mw, f"{carrier}.exchange_mw": balance.exchange_mw}
            if hub.carriers[carrier].shortage_price is not None:
                columns[f"{carrier}.unserved_mw"] = balance.unserved_mw
            columns |= {f"{device}.{carrier}_mw": draw for device, draw in balance.draws_mw.items()}
        for i, (name, store) in enumerate(hub.storages.items()):
            columns[f"{name}.level_mwh"] = done.level_mwh[0, i]
            if store.inflow is not None:
                columns[f"{name}.spill_mw"] = done.spill_mw[0, i]
        table = pd.DataFrame(columns | self._band_columns(), pd.RangeIndex(1, n.steps + 1, name="step")).round(12) + 0.0
        if self.case.index is not None:
            table.insert(0, "time", self.case.index)
        return table

    def _band_columns(self) -> dict[str, Floats]:
        flex = self.flexibility
        columns = {"flex_mw": flex.flex_mw, **_reactive("", flex.reactive_mvar)}
        for name, edge in (("band_min", flex.lower), ("band_max", flex.upper)):
            columns[f"{name}_mw"] = edge.power_mw
            columns |= {f"{name}_mw.{technology}": power for technology, power in edge.by_technology_mw.items()}
            columns |= {f"{name}_{format_hours(hours)}_mw": held for hours, held in edge.held_mw.items()}
            columns |= {f"{name}_holds_h": edge.holds_hours, **_reactive(f"{name}_", edge.reactive_mvar)}
        return columns

    @property
    def notes(self) -> list[Note]:
        unserved = [
            Note("unserved", f"{amount(mwh, 'MWh')} of {name} are left unserved; cost_eur does not hold them.")
            for name, balance in self.balances.items()
            if (mwh := self._mwh(balance.unserved_mw)) > 1e-9
        ]
        sizing = [] if self.sizing is None else self.sizing.notes(self.operation)
        return [*self.case.notes, *sizing, *self.operation.notes, *unserved, *self.flexibility.notes]

    @cached_property
    def summary(self) -> dict[str, Any]:
        table, case = self.dispatch, self.case
        first = {name: float(table[name].iloc[0]) for name in self._band_columns()}
        return {
            "format_version": FORMAT_VERSION,
            "case": case.name,
            "start": case.start,
            "step_hours": case.settings.step,
            "steps": case.settings.steps,
            "windows": self.operation.windows,
            "cost_eur": float(table["cost_eur"].sum()),
            **self._sizes(),
            "emissions_t": float(table["emissions_t"].sum()),
            "band_min_mw": first.pop("band_min_mw"),
            "band_max_mw": first.pop("band_max_mw"),
            "first_step": first,
            "carriers": {
                name: {
                    "load_mwh": self._mwh(balance.load_mw),
                    "import_mwh": self._mwh(np.maximum(balance.exchange_mw, 0)),
                    "export_mwh": self._mwh(np.maximum(-balance.exchange_mw, 0)),
                    "unserved_mwh": self._mwh(balance.unserved_mw),
                }
                for name, balance in self.balances.items()
            },
            "devices": self._devices(),
            "max_balance_error_mw": float(
                np.abs(imbalance_mw(self.operation.parameters, self.operation.dispatch)).max()
            ),
            "notes": [asdict(note) for note in self.notes],
        }

    def _sizes(self) -> dict[str, Any]:
        if (sizing := self.sizing) is None:
            return {}
        return {
            "units": dict(sizing.units),
            "invest_eur": sum(sizing.invest_eur.values()),
            "sizing": {"planned_cost_eur": sizing.planned_cost_eur, "gap_eur": sizing.gap_eur},
        }

    def _devices(self) -> dict[str, dict[str, Any]]:
        result: dict[str, dict[str, Any]] = {
            name: {"strategy": strategy} for name, strategy in strategies(self.case).items()
        }
        for carrier, balance in self.balances.items():
            for name, draw in balance.draws_mw.items():
                for key, power in (("in", np.maximum(draw, 0)), ("out", np.maximum(-draw, 0))):
                    result.setdefault(name, {})
                    if (mwh := self._mwh(power)) > 0:
                        result[name][f"{carrier}_{key}_mwh"] = mwh
        for name, level in self.levels_mwh.items():
            initial = self.case.hub.storages[name].initial_level
            result[name] |= {"initial_level_mwh": initial, "final_level_mwh": round(float(level[-1]), 12)}
        if self.sizing is not None:
            for name in self.sizing.units:
                result[name] |= self.sizing.built(name)
        return result

    def _mwh(self, power_mw: Floats) -> float:
        return round(float(power_mw.sum()) * self.case.settings.step, 12) + 0.0


def _reactive(prefix: str, range_mvar: tuple[Floats, Floats]) -> dict[str, Floats]:
    return {f"{prefix}reactive_min_mvar": range_mvar[0], f"{prefix}reactive_max_mvar": range_mvar[1]}


def study(case: Case) -> HubStudy:
    sizing = size(case) if case.investments else None
    case = case if sizing is None else sizing.case
    operation = operate(case) if sizing is None else _operate_as_built(sizing)
    return HubStudy(case, operation, flexibility(case, operation), sizing)


def _operate_as_built(sizing: Sizing) -> CaseDispatch:
    try:
        return operate(sizing.case)
    except InfeasibleError as error:
        built = some([f"{units:.6g} units of {name}" for name, units in sizing.units.items()], 10)
        raise InfeasibleError(
            f"{error}\nThis is with {built}, chosen {' and '.join(sizing.departures) or 'for this operation'}. "
            "Give the carrier a shortage_price to see how much is missing, or write larger sizes in place of invest."
        ) from None


def side_by_side(first: HubStudy, second: HubStudy) -> pd.DataFrame:
    """The figures of two summaries, a row each, with the second less the first."""

    def figures(result: HubStudy) -> pd.Series:
        keys = ("cost_eur", "invest_eur", "units", "emissions_t", "band_min_mw", "band_max_mw", "carriers", "devices")
        flat = pd.json_normalize({key: result.summary[key] for key in keys if key in result.summary}).select_dtypes(
            "number"
        )
        return flat.iloc[0]

    names = [first.case.name, second.case.name + " (2)" * (first.case.name == second.case.name)]
    table = pd.concat([figures(first), figures(second)], axis=1, keys=names).fillna(0.0)
    table.insert(2, "difference", (table.iloc[:, 1] - table.iloc[:, 0]).round(12), allow_duplicates=True)
    return table.rename_axis("figure")
