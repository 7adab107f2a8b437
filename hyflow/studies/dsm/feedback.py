"""Many sites answer one price, and the price answers their load.

The sites are copies of one, under the same sun, each with the load of another week. In the first round all answer the
spot price at once, which gives the rebound peak. In later rounds they answer in turn, and the price moves after each.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hyflow.model.base import Floats, Note
from hyflow.settings.site import Site
from hyflow.settings.tariff import Block
from hyflow.studies.dsm import billing
from hyflow.studies.dsm.operation import at_once, operate, without_plan
from hyflow.studies.dsm.outlook import foresight
from hyflow.studies.dsm.records import SiteRecords

_DEFAULT_SURCHARGE = 50.0  # EUR/MWh, assumed


@dataclass(frozen=True, eq=False)
class Feedback:
    """The cases are `unmanaged`, then `first` and `last` round without block rates, then the same with them."""

    load_mw: pd.DataFrame
    """The load of all sites together, a column a case."""
    price: pd.DataFrame
    """The spot price that this load brings about."""
    results: pd.DataFrame
    """The peak and the mean bill, a row a case."""
    round_peaks_kw: pd.DataFrame
    blocks: tuple[Block, ...]
    notes: tuple[Note, ...]


def neighbours(records: SiteRecords, steps: int, count: int) -> list[SiteRecords]:
    """`count` sites over the period's first `steps`. Each takes its load from the nearest week not yet taken."""
    now, week = slice(records.first, records.first + steps), round(168 / records.step_hours)
    starts = np.arange(records.first % week, len(records.index) - steps + 1, week)
    starts = np.resize(starts[np.argsort(np.abs(starts - records.first), kind="stable")], count)
    shared = replace(
        records, index=records.index[now], first=0, generation_mw=records.generation_mw[now], spot=records.spot[now]
    )
    return [replace(shared, load_mw=records.load_mw[start : start + steps]) for start in starts]


class _Market:
    """price = spot + slope·(load − unmanaged load) / unmanaged peak"""

    def __init__(self, sites: list[SiteRecords], unmanaged_mw: Floats, slope: float) -> None:
        self._sites, self._usual_mw = sites, unmanaged_mw.sum(axis=0)
        self._per_mw = slope / (np.abs(self._usual_mw).max() or 1.0)

    def price(self, exchange_mw: Floats) -> Floats:
        return self._sites[0].spot + self._per_mw * (exchange_mw.sum(axis=0) - self._usual_mw)

    def rounds(self, site: Site, count: int) -> list[Floats]:
        """The exchange [site, step] after each round."""

        def answer(records: SiteRecords, spot: Floats) -> Floats:
            told = replace(records, spot=spot)
            return operate(site, told, foresight(told, len(spot), len(spot)))["exchange_mw"].to_numpy()

        played = [np.array([answer(records, records.spot) for records in self._sites])]
        for _ in range(count - 1):
            exchange = played[-1].copy()
            for i, records in enumerate(self._sites):
                exchange[i] = answer(records, self.price(exchange))
            played.append(exchange)
        return played


def price_feedback(site: Site, sites: list[SiteRecords], rounds: int, slope: float) -> Feedback:
    first, notes = sites[0], list(sites[0].notes)
    early, bare = at_once(site, first), site.model_copy(update={"battery": None})
    unmanaged = np.array([without_plan(bare, records, early)["exchange_mw"] for records in sites])
    blocks = site.tariff.blocks
    if not blocks:
        blocks = (Block(above=round(max(unmanaged.mean(axis=0).max(), 0) / 2, 5), surcharge=_DEFAULT_SURCHARGE),)
        text = f"{_DEFAULT_SURCHARGE / 10:g} ct/kWh above {blocks[0].above * 1000:g} kW, half a site's unmanaged peak"
        notes.append(Note("blocks", f"The tariff has no block rates. Assumed: {text}."))
    if len({records.load_mw.tobytes() for records in sites}) < len(sites):
        notes.append(Note("sites", "The load has fewer weeks than there are sites, so some sites are alike."))
    market = _Market(sites, unmanaged, slope)
    plain, blocked = (site.tariff.model_copy(update={"blocks": rates}) for rates in ((), blocks))
    cases, peaks = {"unmanaged": (plain, unmanaged)}, {}
    for suffix, tariff in (("", plain), ("_with_blocks", blocked)):
        played = market.rounds(site.model_copy(update={"tariff": tariff}), rounds)
        cases |= {f"first{suffix}": (tariff, played[0]), f"last{suffix}": (tariff, played[-1])}
        peaks[f"peak{suffix}_kw"] = [1000 * exchange.sum(axis=0).max() for exchange in played]
    load = pd.DataFrame({name: exchange.sum(axis=0) for name, (_, exchange) in cases.items()}, first.index)
    price = pd.DataFrame({name: market.price(exchange) for name, (_, exchange) in cases.items()}, first.index)
    bills = {
        name: np.mean(
            [
                sum(billing.bill_eur(tariff, first.index, first.step_hours, price[name].to_numpy(), mw).values())
                for mw in exchanges
            ]
        )
        for name, (tariff, exchanges) in cases.items()
    }
    results = pd.DataFrame({"peak_kw": load.max() * 1000, "peak_at": load.idxmax(), "bill_eur_per_site": bills})
    by_round = pd.DataFrame(peaks, pd.RangeIndex(1, rounds + 1, name="round"))
    return Feedback(load, price, results.rename_axis("case"), by_round, blocks, tuple(notes))
