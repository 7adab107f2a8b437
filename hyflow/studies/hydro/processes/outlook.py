"""What a planner believes about the days ahead, in the form that the backward pass takes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from hyflow.model.base import Floats
from hyflow.studies.hydro.days import Days
from hyflow.studies.hydro.processes.inflows import InflowProcess
from hyflow.studies.hydro.processes.prices import PriceProcess
from hyflow.studies.hydro.processes.reverting import CONSTANT, Chain, Reverting

_SLOW_STATES, _FAST_STATES, _WETNESS_STATES = 5, 3, 3


@dataclass(frozen=True, eq=False)
class HydroOutlook:
    """The forward curve, the inflows and the Markov chains of their states. Prices are in EUR/MWh."""

    forward: Floats
    """[step]: the forward price curve."""
    noise_scale: Floats
    """[step]; 0 for a price that is taken as certain."""
    inflow_hm3: Floats
    """[day, wetness, reservoir], per step."""
    slow: Chain = CONSTANT
    fast: Chain = CONSTANT
    wetness: Chain = CONSTANT
    stochastic: bool = False
    """Whether the planner allows for uncertainty."""
    gain: float = 0.0
    """The share of a day's surprise that lasts, as part of the slow state."""

    @property
    def price_shifts(self) -> Floats:
        """What each price state, a pair of a slow and a fast one, adds to the forward curve."""
        return np.add.outer(self.slow.states, self.fast.states).ravel()

    def typical_prices(self) -> Floats:
        """The forward curve with its scatter, spread evenly by the golden ratio and so the same in each run."""
        chance = (np.arange(len(self.forward)) * 0.6180339887 + 0.5) % 1
        by_day = np.sqrt(3) / np.pi * self.fast.states.std() if self.stochastic else 0.0
        return self.forward + logit(0.001 + 0.998 * chance) * np.hypot(self.noise_scale, by_day)


def outlook_of(days: Days, prices: PriceProcess, inflows: InflowProcess, *, stochastic: bool = True) -> HydroOutlook:
    """A planner that is not `stochastic` knows the same states, but from each it sees only the expected path."""
    chain = Reverting.chain if stochastic else Reverting.drift
    wetness = chain(inflows.wetness, _WETNESS_STATES)
    return HydroOutlook(
        forward=prices.forward(days),
        noise_scale=prices.noise_scale(days) * stochastic,
        inflow_hm3=inflows.at(days, wetness.states),
        slow=chain(prices.slow, _SLOW_STATES),
        fast=chain(prices.fast, _FAST_STATES),
        wetness=wetness,
        stochastic=stochastic,
        gain=prices.gain,
    )
