"""From a window's final operation to the balance of each gridless carrier."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from hyflow.model.base import GAS, Bools, Floats
from hyflow.model.hub import Converter
from hyflow.model.technologies import EnergyCarrier
from hyflow.results.carriers import TERMS, WASTE_HEAT, carrier_column
from hyflow.simulation.group_dispatch import GroupDispatch


def carrier_totals(carriers: Collection[str], operations: Sequence[GroupDispatch], steps: int) -> dict[str, Floats]:
    """The columns of `totals` for these gridless carriers, by their keys in `ResultArrays`."""
    totals_mw = {(carrier, term): np.zeros(steps) for carrier in carriers for term in TERMS}
    for operation in operations if carriers else ():
        for carrier, term, power_mw in _flows(operation, carriers):
            totals_mw[carrier, term] += power_mw
    return {f"totals.{carrier_column(*key)}": power_mw for key, power_mw in totals_mw.items()}


def emits_on_import(operation: GroupDispatch, carriers: Mapping[str, EnergyCarrier]) -> Bools:
    """[sub-hub, carrier, 1]: whether a carrier's CO2 counts as it is bought, and not as it leaves a store.

    That holds for those that can only be imported. Their stores also take what the cell makes, which earns no credit.
    """
    import_only = {name for name, carrier in carriers.items() if carrier.import_only}
    return np.array([[[name in import_only] for name in hub.carriers] for hub in operation.group.batch.hubs])


def _flows(operation: GroupDispatch, carriers: Collection[str]) -> Iterator[tuple[str, str, Floats]]:
    """Each flow of a gridless carrier in a group's sub-hubs: the carrier, the term that it counts to, and its MW."""
    parameters, dispatch = operation.true, operation.dispatch
    for sub_hub, hub in enumerate(operation.group.batch.hubs):
        gridless = {name: position for position, name in enumerate(hub.carriers) if name in carriers}
        if not gridless:
            continue
        for name, position in gridless.items():
            yield name, "demand", parameters.load[sub_hub, position]
            yield name, "imported", dispatch.exchange_mw[sub_hub, position]
            yield name, "unserved", dispatch.unserved_mw[sub_hub, position]
        for store, charge_mw in zip(hub.storages.values(), dispatch.storage_mw[sub_hub], strict=True):
            if store.carrier in gridless:
                yield store.carrier, "stored", charge_mw
        draws_mw = dispatch.input_mw[sub_hub, :, None] * parameters.draw[sub_hub]
        for converter, draw_mw in zip(hub.converters.values(), draws_mw, strict=True):
            of_carrier_mw = dict(zip(hub.carriers, draw_mw, strict=True))
            if converter.input in gridless:
                yield converter.input, _use(converter, gridless), of_carrier_mw[converter.input]
            for product in gridless.keys() & converter.outputs.keys():
                for name in converter.outputs:
                    yield product, "made" if name == product else WASTE_HEAT, -of_carrier_mw[name]


def _use(converter: Converter, gridless: Collection[str]) -> str:
    """The term under which a converter's input counts."""
    if GAS in converter.outputs:
        return "fed_in"
    return "converted" if any(name in gridless for name in converter.outputs) else "burnt"
