"""A cell's converters that make anything but district heat: their waste heat, and the limits on what they make."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hyflow.assembly.cells.builder import HEAT, CellBuilder, Plant
from hyflow.assembly.demand.end_use import EndUseDemand
from hyflow.assembly.plants.generation import converter
from hyflow.assembly.profile_registry import ProfileRegistry
from hyflow.io.text import some
from hyflow.model.base import DISTRICT_HEAT, GAS, Floats, Note
from hyflow.model.hub import FlexibleLoad
from hyflow.model.technologies import Technology
from hyflow.model.values import ProfileSum
from hyflow.settings.demand import HeatingSettings


def add_converters(
    builder: CellBuilder,
    plants: Sequence[Plant],
    end_use: EndUseDemand,
    registry: ProfileRegistry,
    heating: HeatingSettings,
    notes: list[Note],
) -> None:
    """Call it once the cell has all its loads, since a limit is a share of those."""
    pairs = [pair for pair in builder.with_role(plants, "converter") if not pair[1].serves_district_heat]
    output_mw: dict[str, float] = defaultdict(float)
    for plant, _ in pairs:
        output_mw[plant.technology] += plant.capacity_mw * plant.efficiency
    heat, waste_heat_mw = HEAT if heating.pooled else DISTRICT_HEAT, 0.0
    for plant, technology in pairs:
        device = converter(plant, technology, technology.carrier, plant.efficiency)
        if technology.max_share_of_use is not None:
            # The plants of one technology share its limit by size, so that it holds whichever of them run.
            limit_mw = technology.max_share_of_use * _firm_use_mw(builder, technology, end_use, registry, heating)
            input_mw = plant.capacity_mw * np.clip(limit_mw / output_mw[plant.technology], 0, 1)
            device = replace(device, max_input=registry.new(f"limit of {plant.name}", input_mw))
            notes.append(_limit_note(plant.technology, technology))
            if not input_mw.any():
                text = (
                    f"{plant.name} in {builder.name} cannot run, as that cell has no firm use of {technology.carrier}."
                )
                notes.append(Note("plants", text))
        if technology.waste_heat and plant.heat_mw and builder.can_feed_heat:
            device = replace(device, outputs={**device.outputs, heat: plant.heat_mw / plant.capacity_mw})
            waste_heat_mw += plant.heat_mw
        builder.add_plant(plant, device)
    if waste_heat_mw:
        builder.add("waste_heat_cooling", FlexibleLoad(heat, waste_heat_mw, technology="cooling"))


def waste_heat_notes(builders: Sequence[CellBuilder], plants: Sequence[Sequence[Plant]]) -> list[Note]:
    """Says where waste heat finds district heating, and where not. `plants` are those of each builder's cell."""
    used: list[str] = []
    lost: list[str] = []
    for builder, of_cell in zip(builders, plants, strict=True):
        if any(kind.waste_heat and plant.heat_mw for plant, kind in builder.with_role(of_cell, "converter")):
            (used if builder.can_feed_heat else lost).append(builder.name)
    texts = {
        "Waste heat is cooled away in these cells, which feed no district heating": lost,
        "Waste heat ties converters to the district heating of these cells. Redispatch then moves neither "
        "them nor the cells' CHP plants, as it would with heat_mw: 0": used,
    }
    return [Note("plants", f"{text}: {some(cells, 20)}.") for text, cells in texts.items() if cells]


def _firm_use_mw(
    builder: CellBuilder,
    technology: Technology,
    end_use: EndUseDemand,
    registry: ProfileRegistry,
    heating: HeatingSettings,
) -> Floats:
    """What the cell takes of a converter's product whatever the prices. Pooled boilers may stand still."""
    use_mw = builder.loads_mw.get(technology.carrier, ProfileSum())
    if technology.carrier == GAS and not heating.pooled:
        use_mw += end_use.boiler * (1 / heating.boiler_efficiency)
    return registry.values(use_mw)


def _limit_note(name: str, technology: Technology) -> Note:
    return Note(
        "plants",
        f"{technology.label} is assumed to give at most {technology.max_share_of_use:.1%} of a cell's firm use of "
        f"{technology.carrier} in each step (technologies.{name}.max_share_of_use).",
    )
