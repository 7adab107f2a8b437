"""A plant as arrays over the steps. Water is in hm³, flows in hm³ a step."""

from dataclasses import dataclass, replace

import numpy as np

from hyflow.errors import InputError
from hyflow.model.base import Floats, Ints
from hyflow.settings.hydro import Machine, Plant
from hyflow.settings.hydro_periods import values_at
from hyflow.studies.hydro.days import Days

HM3_AN_HOUR = 3600 / 1e6
"""One m³/s, in hm³ an hour."""

RIVER = -1
"""In place of a reservoir: out of the plant."""


@dataclass(frozen=True, eq=False)
class Cascade:
    """A plant's reservoirs, from the top down, and its machines over some days. Slicing picks days."""

    file: str
    """The plant's file, to be named in errors."""
    days: Days
    reservoirs: tuple[str, ...]
    machines: tuple[str, ...]
    capacity_hm3: Floats
    spill_to: Ints
    source: Ints
    target: Ints
    full_mwh_per_hm3: Floats
    """[machine]: the energy per volume at the full head; negative for a pump."""
    head_loss: Floats
    """[machine]: the share of `full_mwh_per_hm3` that is gone when the upper reservoir is empty."""
    lowest_hm3: Floats
    """[step, reservoir] at the step's end, like `highest_hm3`."""
    highest_hm3: Floats
    release_hm3: Floats
    """[step, reservoir]: the residual flow."""
    least_hm3: Floats
    """[step, machine], like `most_hm3`: the flows between which the market decides."""
    most_hm3: Floats

    def __getitem__(self, days: slice) -> "Cascade":
        steps = self.days.steps(*days.indices(len(self.days))[:2])
        stepwise = ("lowest_hm3", "highest_hm3", "release_hm3", "least_hm3", "most_hm3")
        return replace(self, days=self.days[days], **{name: getattr(self, name)[steps] for name in stepwise})

    @property
    def upper(self) -> Ints:
        """[machine]: the reservoir whose level sets its head."""
        return np.where(self.full_mwh_per_hm3 > 0, self.source, self.target)

    @property
    def head_slope(self) -> Floats:
        """[machine]: the MWh/hm³ that it gains with each hm³ in its upper reservoir."""
        return self.full_mwh_per_hm3 * self.head_loss / self.capacity_hm3[self.upper]

    def mwh_per_hm3(self, level_hm3: Floats) -> Floats:
        """[..., machine] at the levels [..., reservoir]:  rate = full rate · (1 - head_loss · (1 - level/capacity))"""
        return self.full_mwh_per_hm3 - self.head_slope * (self.capacity_hm3 - level_hm3)[..., self.upper]

    def machine_links(self) -> Floats:
        """[machine, reservoir]: -1 where a machine takes its water and 1 where it leaves it."""
        return self._links(self.source, self.target)

    def spill_links(self) -> Floats:
        """[reservoir, reservoir]: -1 where spill and residual flow leave, and 1 where they arrive."""
        return self._links(np.arange(len(self.reservoirs)), self.spill_to)

    def _links(self, source: Ints, target: Ints) -> Floats:
        places = np.arange(len(self.reservoirs))
        return (target[:, None] == places).astype(float) - (source[:, None] == places)

    def content_mwh_per_hm3(self) -> Floats:
        """[reservoir]: the most that its water yields on the way down, at full heads."""
        content = np.zeros(len(self.reservoirs) + 1)
        for reservoir in reversed(range(len(self.reservoirs))):
            from_here = self.source == reservoir
            down = from_here & (self.full_mwh_per_hm3 > 0)
            yields = self.full_mwh_per_hm3[down] + content[self.target[down]]
            content[reservoir] = yields.max(initial=content[self.spill_to[reservoir]])
        return content[:-1]


def lay_out(plant: Plant, days: Days, source: str) -> Cascade:
    """The plant on these days. `source` names its file in errors."""
    clock = days.index.tz_localize(None)
    hm3_a_step = HM3_AN_HOUR * days.step_hours
    names = plant.top_down()
    reservoirs = [plant.reservoirs[name] for name in names]
    machines = plant.turbines | plant.pumps
    place = {name: position for position, name in enumerate(names)} | {None: RIVER}
    sign = np.repeat([1.0, -1.0], [len(plant.turbines), len(plant.pumps)])

    def flow_range(machine: Machine, is_pump: bool) -> tuple[Floats, Floats]:
        """Reserves take the flow that they need at the lowest head."""
        flow_per_mw = machine.flow / (machine.power * machine.power_when_empty)
        up, down = (values_at(band, clock, 0.0) * flow_per_mw for band in (machine.reserve_up, machine.reserve_down))
        more, less = (down, up) if is_pump else (up, down)
        available = values_at(machine.availability, clock, 1.0) * machine.flow
        return values_at(machine.min_flow, clock, 0.0) + less, available - more

    least, most = np.array([flow_range(machine, name in plant.pumps) for name, machine in machines.items()]).swapaxes(
        0, 1
    )
    lowest = np.array([values_at(reservoir.min_level, clock, 0.0) for reservoir in reservoirs])
    highest = np.array([values_at(reservoir.max_level, clock, reservoir.capacity) for reservoir in reservoirs])
    faults = [
        f"{source}: reservoirs.{name}: min_level is above max_level on {clock[wrong.argmax()]:%Y-%m-%d %H:%M}."
        for name, wrong in zip(names, lowest > highest, strict=True)
        if wrong.any()
    ] + [
        f"{source}: {'pumps' if name in plant.pumps else 'turbines'}.{name}: min_flow and reserves need more than is "
        f"available on {clock[wrong.argmax()]:%Y-%m-%d %H:%M}. Lower them for that period."
        for name, wrong in zip(machines, least > most + 1e-9, strict=True)
        if wrong.any()
    ]
    if faults:
        raise InputError(*faults)
    return Cascade(
        file=source,
        days=days,
        reservoirs=names,
        machines=tuple(machines),
        capacity_hm3=np.array([reservoir.capacity for reservoir in reservoirs]),
        spill_to=np.array([place[reservoir.spill_to] for reservoir in reservoirs]),
        source=np.array([place[machine.source] for machine in machines.values()]),
        target=np.array([place[machine.target] for machine in machines.values()]),
        full_mwh_per_hm3=sign * [machine.power / (machine.flow * HM3_AN_HOUR) for machine in machines.values()],
        head_loss=np.array([1 - machine.power_when_empty for machine in machines.values()]),
        lowest_hm3=lowest.T,
        highest_hm3=highest.T,
        release_hm3=np.array([values_at(reservoir.min_release, clock, 0.0) for reservoir in reservoirs]).T * hm3_a_step,
        least_hm3=least.T * hm3_a_step,
        most_hm3=np.maximum(most, least).T * hm3_a_step,
    )
