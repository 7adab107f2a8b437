"""Settings of the time loop."""

from typing import Literal

from pydantic import Field

from hyflow.model.base import Frozen
from hyflow.settings.quantities import Duration


class Planning(Frozen):
    """How cells plan."""

    strategy: Literal["market", "own_load"] = "market"
    """`market` minimises cost at market prices. With `own_load`, for comparison, batteries follow their cell's own
    load, and heat buffers and cars keep their resting level."""
    forecast: Literal["perfect", "naive", "linear", "perceptron", "default"] = "perfect"
    """The electricity price that cells plan on: the true one, or this model's forecast. They pay the true one."""
    solver: Literal["auto", "highs"] = "auto"
    """`auto` plans sub-hubs with one store by a merit order over time. `highs` gives every store to the solver: the
    same least cost, more slowly."""
    follow_every: Duration = "6h"
    """How often redispatched cells plan again. In between they keep to their plan as far as they can."""


class Flows(Frozen):
    """Which load flows are calculated."""

    power: bool = True
    """AC power flow on every step."""
    gas: bool = True
    """Gas flow on every hour."""
    heat: bool = True
    """District-heat flow on every hour."""
    audited_steps: int = Field(4, ge=0, le=1000)
    """How many steps of each grid pandapower and pandapipes solve again, the most stressed among them."""


class Blocks(Frozen):
    """A run that is parallel in time. Stores jump where its blocks meet, so the unbroken run is the reference."""

    weeks: int | None = Field(None, ge=1, le=520)
    """The most weeks in one block; the blocks are of equal length. By default the run is unbroken."""
    lead_in_days: int = Field(3, ge=0, le=365)
    """A block begins so many days early, with its seasonal stores as planned for the year. These days are run at
    the reference price, and then dropped."""
