"""A daily state that reverts to zero, and the Markov chains that stand for it."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from scipy.stats import binom

from hyflow.model.base import Floats


@dataclass(frozen=True, eq=False)
class Chain:
    """A Markov chain with rising states, of which the middle one is zero."""

    states: Floats
    transitions: Floats
    """[today, tomorrow]: the transition probabilities."""

    def __len__(self) -> int:
        return len(self.states)

    def weights(self, states: Floats) -> Floats:
        """[state, node]: the weights that interpolate between the nodes. A state beyond them counts as the last."""
        return np.array([np.interp(states, self.states, unit) for unit in np.eye(len(self))]).T


CONSTANT = Chain(np.zeros(1), np.ones((1, 1)))


@dataclass(frozen=True)
class Reverting:
    """An AR(1) process over days d: state[d+1] = persistence · state[d] + shock, with normal shocks"""

    persistence: float = 0.0
    spread: float = 0.0
    """The state's standard deviation in the long run."""
    last: float = 0.0
    """The state on the last day of the record."""

    @property
    def shock(self) -> float:
        """The standard deviation of a day's shock."""
        return self.spread * float(np.sqrt(1 - self.persistence**2))

    def chain(self, count: int) -> Chain:
        """Rouwenhorst's chain, which has the process's variance and autocorrelation exactly."""
        if self.spread < 1e-9:
            return CONSTANT
        stay, ups = (1 + self.persistence) / 2, np.arange(count)
        kept = [binom.pmf(ups[: up + 1], up, stay) for up in ups]
        gained = [binom.pmf(ups[: count - up], count - 1 - up, 1 - stay) for up in ups]
        states = (2 * ups - count + 1) * self.spread / np.sqrt(count - 1)
        return Chain(states, np.array([np.convolve(*pair) for pair in zip(kept, gained, strict=True)]))

    def drift(self, count: int) -> Chain:
        """The same states without shocks: each goes to its expected value."""
        chain = self.chain(count)
        return Chain(chain.states, chain.weights(self.persistence * chain.states))

    def expected(self, days: int) -> Floats:
        """The expected state on each day after the record."""
        return self.last * self.persistence ** np.arange(1, days + 1)

    def sample(self, days: int, paths: int, random: np.random.Generator) -> Floats:
        """Random states [day, path] after the record."""
        shocks = random.normal(0, self.shock, (days, paths))
        return self.expected(days)[:, None] + lfilter([1.0], [1.0, -self.persistence], shocks, axis=0)
