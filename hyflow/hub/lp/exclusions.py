"""What may not happen in one step: charging with discharging, import with export, or a power below its minimum."""

from dataclasses import dataclass, replace

import numpy as np

from hyflow.hub.arrays import HubParameters
from hyflow.hub.lp.compiled_model import CompiledModel, Programme
from hyflow.model.base import Bools, Floats, Ints

_ACTIVE_MW = 1e-9


@dataclass(frozen=True, eq=False)
class ExclusivePairs:
    """Columns of which at most one may be above zero, each [pair, step], and the binaries that would enforce that."""

    first: Ints
    second: Ints
    switches: tuple[tuple[str, ...], ...]
    least_first: Floats
    """[hub, pair, 1]: the least value, if above zero at all."""
    least_second: Floats

    def simultaneous(self, values: Floats, hub: int) -> Bools:
        first, second = values[self.first], values[self.second]
        both = np.minimum(first, second) > _ACTIVE_MW
        for power, least in ((first, self.least_first[hub]), (second, self.least_second[hub])):
            both |= (power > _ACTIVE_MW) & (power < least - _ACTIVE_MW)
        return both

    def decided(self, programme: Programme, values: Floats, hub: int, where: Bools) -> Programme:
        """The programme with only the larger side of each pair in `where` left free."""
        lower, upper = programme.lower.copy(), programme.upper.copy()
        first_wins = values[self.first] >= values[self.second]
        for columns, least, wins in (
            (self.first, self.least_first[hub], first_wins),
            (self.second, self.least_second[hub], ~first_wins),
        ):
            runs = wins & (values[columns] >= least / 2)
            upper[columns[where & ~runs]] = 0.0
            lower[columns] = np.where(where & runs, np.maximum(lower[columns], least), lower[columns])
        return replace(programme, lower=lower, upper=upper)


def exclusive_pairs(parameters: HubParameters, model: CompiledModel) -> ExclusivePairs:
    structure = parameters.structure
    stores = [i for i, store in enumerate(structure.storages) if not store.lossless]
    markets = [k for k, carrier in enumerate(structure.carriers) if carrier.two_prices]

    def columns(store_side: str, market_side: str) -> Ints:
        names = [f"{store_side}{i}" for i in stores] + [f"{market_side}{k}" for k in markets]
        return np.array([model.columns[name] for name in names], np.int64).reshape(-1, parameters.steps)

    none = np.zeros((len(parameters), len(markets), 1))
    return ExclusivePairs(
        columns("charge", "import"),
        columns("discharge", "export"),
        (*((f"charging{i}", f"discharging{i}") for i in stores), *((f"buying{k}",) for k in markets)),
        np.concatenate([parameters.min_charge[:, stores], none], axis=1),
        np.concatenate([parameters.min_discharge[:, stores], none], axis=1),
    )
