"""District-heat networks as plain data. Pressures are gauge bar."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from hyflow.model.base import Floats, Frozen, Ints
from hyflow.model.values import ProfileSum


class HeatParameters(Frozen):
    """How a district-heat network is run, and what its pipes are made of. All defaults are assumed."""

    model_config = ConfigDict(extra="allow")  # grids.json stores all of the scenario's `heat` settings

    solver: Literal["batched", "pandapipes"] = "batched"
    """`pandapipes` calls `pipeflow` for each hour: the same results, far more slowly."""
    distribution_loss_share: float = Field(0.12, ge=0, le=1)
    """Heat lost in the streets within a cell, per unit that customers take."""
    winter_supply_c: float = Field(120.0, le=180)
    """Supply temperature at and below `winter_outdoor_c`."""
    summer_supply_c: float = 80.0
    """Supply temperature at and above `summer_outdoor_c`."""
    winter_outdoor_c: float = -10.0
    summer_outdoor_c: float = 15.0
    return_c: float = 55.0
    """The return temperature that customers' flow is set for."""
    min_supply_c: float = 65.0
    """A colder supply at a cell with demand is a violation."""
    ground_c: float = Field(10.0, ge=0)
    least_flow_share: float = Field(0.1, ge=0.001, le=1)
    """A bypass keeps this share of a cell's peak flow going, so that pipes stay warm."""
    min_return_bar: float = Field(4.0, gt=0)
    """Held at the lowest point of the return; it keeps the water from boiling."""
    min_differential_bar: float = Field(1.0, gt=0)
    """Held between supply and return at the worst point."""
    max_bar: float = 25.0
    flow_margin: float = Field(0.1, ge=0)
    """Pipes are sized for this share more than their greatest flow."""
    max_velocity_m_per_s: float = Field(3.0, ge=0.1)
    roughness_mm: float = Field(0.05, gt=0, le=5)
    insulation_mm: float = Field(80.0, gt=0)
    insulation_w_per_m_k: float = Field(0.035, gt=0, le=1)
    """Aged polyurethane foam, with an allowance for joints and fittings."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.ground_c < self.return_c < self.summer_supply_c <= self.winter_supply_c:
            raise ValueError(
                "temperatures must rise from ground_c over return_c and summer_supply_c to winter_supply_c"
            )
        if self.winter_outdoor_c >= self.summer_outdoor_c:
            raise ValueError("winter_outdoor_c must be below summer_outdoor_c")
        if self.max_bar <= self.min_return_bar + self.min_differential_bar:
            raise ValueError("max_bar must be above min_return_bar plus min_differential_bar")
        return self

    def heating_curve(self, outdoor_c: Floats) -> Floats:
        """The plants' supply temperature: linear in the outdoor temperature between winter and summer."""
        outdoor = [self.winter_outdoor_c, self.summer_outdoor_c]
        return np.interp(outdoor_c, outdoor, [self.winter_supply_c, self.summer_supply_c])


@dataclass(frozen=True, eq=False)
class HeatNetwork:
    """A network as its dispatch sees it: each cell is one node, and the junctions between cells follow those."""

    cells: tuple[int, ...]
    """Positions among the system's cells. The first gives the network its name."""
    loads_mw: tuple[ProfileSum, ...]
    """By cell: its demand, the losses within it, and its part of the expected losses of the pipes."""
    pipe_nodes: tuple[tuple[int, int], ...]
    pipe_mw: tuple[ProfileSum, ...]
    grid_nodes: Mapping[int, int]
    """For each of its nodes in the `HeatGrid`, the node here."""


@dataclass(frozen=True)
class Water:
    """Its properties are constant, so that energy balances exactly. The defaults are those at 90 °C."""

    density_kg_per_m3: float = 965.0
    viscosity_pa_s: float = 3.15e-4
    heat_capacity_mj_per_kg_k: float = 4.205e-3


@dataclass(frozen=True, eq=False)
class SetPoints:
    """What the pumps and consumers of a region's own net are set to, by node."""

    supply_c: Floats
    """At the main pump of the node's network; likewise the next two."""
    supply_bar: Floats
    lift_bar: Floats
    kg_per_mj: Floats
    """The flow of the consumers that cool the water by a set amount, per MW of the node's whole load."""
    return_share: Floats
    """The part of the load whose consumers take the flow that returns at `return_c`."""
    return_c: Floats
    ground_c: float

    def kg_per_s_per_mw(self, heat_capacity_mj_per_kg_k: float) -> Floats:
        """The consumers' flow if the water arrives as warm as it left the pump."""
        return self.kg_per_mj + self.return_share / (heat_capacity_mj_per_kg_k * (self.supply_c - self.return_c))


@dataclass(frozen=True, eq=False)
class HeatGrid:
    """A pipe is a trench with a supply and a return pipe.

    In assumed networks a node is a cell. A region's own net may have many nodes in a cell.
    """

    node_names: tuple[str, ...]
    node_xy: Floats
    """[node, 2], in the region's CRS."""
    node_cells: Ints
    """The position of each node's cell among the system's; -1 for a mere junction."""
    demand_shares: Floats
    """Each node's part of its cell's demand."""
    feed_shares: Floats
    """Each node's part of its cell's feed."""
    node_networks: Ints
    least_flow_kg_per_s: Floats
    """Through each node's customers."""
    network_names: tuple[str, ...]
    main_nodes: Ints
    """Each network's main plant, which holds the pressure."""
    pipe_names: tuple[str, ...]
    pipe_nodes: Ints
    """[pipe, 2]: from and to."""
    length_km: Floats
    diameter_mm: Floats
    loss_w_per_m_k: Floats
    """Of one pipe of the pair, per kelvin above the ground."""
    settings: HeatParameters
    roughness_mm: Floats | None = None
    """[pipe]; None if all have that of the settings."""
    loss_coefficient: Floats | None = None
    """[pipe], of its fittings."""
    height_m: Floats | None = None
    """[node]; None if all lie level."""
    water: Water = field(default_factory=Water)
    set_points: SetPoints | None = None
    """In place of the settings' temperatures and pressures."""

    @property
    def ground_c(self) -> float:
        return self.settings.ground_c if self.set_points is None else self.set_points.ground_c
