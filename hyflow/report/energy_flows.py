"""A run's energy balance as flows between sources, carriers, converters and uses."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from hyflow.model.base import DISTRICT_HEAT, ELECTRICITY, GAS
from hyflow.report import theme
from hyflow.report.labels import Names
from hyflow.results.devices import DEMAND, IN, OUT
from hyflow.results.run import Run
from hyflow.results.summary import described_technologies

_CARRIERS = {ELECTRICITY: "Electricity", GAS: "Gas", DISTRICT_HEAT: "District heat", "heat": "Heat in buildings"}
_ROUNDING = 1e-9
"""A share of the largest flow."""


@dataclass(frozen=True)
class FlowNode:
    role: str
    """source, carrier, converter or use. What enters a carrier or a converter also leaves it."""
    label: str
    colour: str = field(default=theme.MUTED, compare=False)
    carrier: str = ""
    """The name of the carrier that it is, if it is one."""


Flow = tuple[FlowNode, FlowNode, float]


def energy_flows(run: Run) -> dict[tuple[FlowNode, FlowNode], float]:
    """MWh from node to node. The devices' flows come from devices.csv, and trade and grid losses from the totals."""
    flows_mwh: dict[tuple[FlowNode, FlowNode], float] = defaultdict(float)
    balance = _Balance(run)
    for source, target, mwh in (*balance.of_devices(), *balance.of_region()):
        flows_mwh[source, target] += mwh
    least_mwh = _ROUNDING * max(flows_mwh.values(), default=0.0)
    return {ends: mwh for ends, mwh in flows_mwh.items() if mwh > least_mwh}


class _Balance:
    def __init__(self, run: Run) -> None:
        self._run, self._devices, self._rows = run, run.devices, described_technologies(run.summary)
        self._names = Names(self._rows)
        self._carriers = {}
        for name in (column.removesuffix(f"_{IN}") for column in self._devices if column.endswith(f"_{IN}")):
            row = run.summary["carriers"].get(name, {})
            label = _CARRIERS.get(name) or row.get("label") or self._names.of(name)
            colour = row.get("colour") or theme.colour("boiler" if name == "heat" else name)
            self._carriers[name] = FlowNode("carrier", label, colour, name)

    def _sums(self, devices: pd.DataFrame, side: str) -> dict[str, float]:
        return {name: devices[f"{name}_{side}"].sum() for name in self._carriers}

    def of_devices(self) -> Iterator[Flow]:
        for (technology, kind), devices in self._devices[self._devices["kind"] != DEMAND].groupby(
            ["technology", "kind"]
        ):
            row, taken, given = self._rows.get(technology, {}), self._sums(devices, IN), self._sums(devices, OUT)
            label, colour = self._names.of(technology), row.get("colour") or theme.colour(technology)
            source, use = FlowNode("source", label, colour), FlowNode("use", label, colour)
            if row.get("role") == "reservoir":
                use = FlowNode("use", "Pumping", colour)
            elif kind == "storage":
                source, use = (
                    FlowNode("source", f"{label}, out", colour),
                    FlowNode("use", f"{label}, in", colour),
                )
                taken, given = (
                    {name: max(one[name] - other[name], 0.0) for name in one}
                    for one, other in ((taken, given), (given, taken))
                )
            elif kind in ("generator", "converter", "must_run") and any(
                mwh > 0 and not given[name] for name, mwh in taken.items()
            ):
                is_carrier = any(label == node.label for node in self._carriers.values())
                source = use = FlowNode("converter", f"{label} plants" if is_carrier else label, colour)
                lost_mwh = sum(taken.values()) - sum(given.values())
                if lost_mwh > 0:
                    yield source, FlowNode("use", "Conversion losses"), lost_mwh
                else:
                    yield FlowNode("source", "Ambient heat", theme.colour("heat_pump")), use, -lost_mwh
            for name, carrier in self._carriers.items():
                yield carrier, use, taken[name]
                yield source, carrier, given[name]

    def of_region(self) -> Iterator[Flow]:
        """Trade, demand, and the losses of the grids."""
        totals, hours = self._run.series("totals"), self._run.step_hours
        mwh, demands = totals.sum() * hours, self._devices[self._devices["kind"] == DEMAND]
        taken, given = self._sums(demands, IN), self._sums(demands, OUT)
        power, heat = self._carriers[ELECTRICITY], self._carriers[DISTRICT_HEAT]
        imported_mwh = {
            name: 1e3 * row["energy_gwh"]["imported"] for name, row in self._run.summary["carriers"].items()
        }
        imported_mwh[GAS] = mwh["gas_use_mw"] + mwh["gas_storage_mw"]
        trade_mwh = {name: (max(net, 0.0), max(-net, 0.0)) for name, net in imported_mwh.items()}
        gross_mwh = totals["net_import_mw"].clip(lower=0).sum() * hours
        trade_mwh[ELECTRICITY] = gross_mwh, gross_mwh - mwh["net_import_mw"]
        for name, (in_mwh, out_mwh) in trade_mwh.items():
            carrier = self._carriers[name]
            yield FlowNode("source", f"{carrier.label} import", theme.colour("import")), carrier, in_mwh
            yield carrier, FlowNode("use", f"{carrier.label} export", theme.colour("import")), out_mwh

        taken[ELECTRICITY] -= mwh["distribution_loss_mw"] + mwh["unserved_electricity_mw"]
        yield power, FlowNode("use", "Power grid losses"), mwh["losses_mw"]
        yield power, FlowNode("use", "Stranded generation", theme.ACCENT), mwh["stranded_generation_mw"]
        delivered_mwh = min(taken[DISTRICT_HEAT], mwh["district_heat_mw"] - mwh["unserved_heat_mw"])
        yield heat, FlowNode("use", "Heat grid losses"), taken[DISTRICT_HEAT] - delivered_mwh
        taken[DISTRICT_HEAT] = delivered_mwh
        for name, carrier in self._carriers.items():
            label = "Heat demand" if name == "heat" else f"{carrier.label} demand"
            yield carrier, FlowNode("use", label, carrier.colour), taken[name]
            yield FlowNode("source", f"{carrier.label} from customers", carrier.colour), carrier, given[name]
