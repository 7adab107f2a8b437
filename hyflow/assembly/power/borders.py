"""Where a region trades electricity, and what passes through it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hyflow.assembly.names import find_names
from hyflow.assembly.power.branches import texts
from hyflow.assembly.power.measured_flows import measured_import_mw
from hyflow.assembly.power.published_flows import PublishedTransit
from hyflow.errors import InputError
from hyflow.io.text import name_key, some
from hyflow.model.base import Floats, Ints, Note
from hyflow.model.power import Branches
from hyflow.model.values import ProfileSum
from hyflow.settings.power import PowerSettings
from hyflow.units import HOURS_PER_YEAR


@dataclass(frozen=True, eq=False)
class Borders:
    buses: Ints
    shares: Floats
    transit_mw: tuple[ProfileSum, ...]
    profiles: dict[str, Floats]
    """The measured and published flows that `transit_mw` refers to."""


def find_borders(
    buses: pd.DataFrame,
    branches: Branches,
    index: pd.DatetimeIndex,
    settings: PowerSettings,
    notes: list[Note],
    published: PublishedTransit | None = None,
) -> Borders:
    """A country's transit and its share of the imbalance go to its border buses by the rating of their tie lines.

    What the settings state for a country replaces what is `published` for it. Inferred circuits do not count: they
    are added later, and an export states their rating as `added_mva`.
    """
    rating_mva = branches.rating_at_buses_mva(len(buses))
    added_mva = buses.reindex(columns=["added_mva"])["added_mva"].to_numpy(float)
    rating_mva = np.where(rating_mva > added_mva, rating_mva - added_mva, rating_mva)
    holds_angle = buses.reindex(columns=["held_deg"])["held_deg"].notna()
    at = np.flatnonzero((buses["kind"] == "border") & ((rating_mva > 0) | holds_angle))
    if not len(at):  # with all its tie lines open, a region is cut off
        at = np.intersect1d(np.flatnonzero(buses["kind"] == "border"), [branches.from_bus, branches.to_bus])
    if not len(at):
        at = np.lexsort((rating_mva, buses["voltage_kv"], rating_mva > 0))[-1:]
        notes.append(Note("power", f"No line ends at a border, so the region trades at {buses['name'][at[0]]}."))
    countries = texts(buses["country"]).mask(lambda country: country == "", buses["name"]).iloc[at]
    of_border, names = pd.factorize(countries)
    tie_mva = np.maximum(rating_mva[at], 1e-9)
    if published:
        transmission = buses["voltage_kv"].to_numpy(float)[at] >= published.from_kv
        tie_mva *= transmission | ~np.isin(of_border, of_border[transmission])
    country_mva = np.bincount(of_border, tie_mva)
    within = tie_mva / country_mva[of_border]

    def by_country(setting: str) -> dict:
        given = getattr(settings, setting)
        return dict(zip(find_names(given, list(names), "border", f"power.{setting}"), given.values(), strict=True))

    constant_gwh, measured = by_country("transit_gwh"), by_country("measured_flows")
    weights, flows_mw = country_mva, {}
    if published:
        found = _published_neighbours(published, list(names), notes)
        flows_mw = {c: published.transit_mw[key].to_numpy(float) for c, key in found.items() if c not in constant_gwh}
        shares = np.array([published.shares[found[c]] if c in found else 0.0 for c in range(len(names))])
        # A measured flow already holds its answer to the net import, so the other borders take the imbalance.
        unmeasured = shares * ~np.isin(np.arange(len(names)), list(measured))
        weights = next(candidate for candidate in (unmeasured, shares, country_mva) if candidate.any())
        if replaced := sorted({*constant_gwh, *measured}):
            notes.append(
                Note("power", f"The scenario's own flows replace the published ones of {some(names[replaced], 20)}.")
            )
    if stated := by_country("border_shares"):
        weights = np.array([stated.get(country, 0.0) for country in range(len(names))])
        if not weights.any():
            raise InputError("power.border_shares: all are 0. Give at least one border a share.")
    flows_mw |= {country: measured_import_mw(spec, names[country], index, notes) for country, spec in measured.items()}
    transit = {country: ProfileSum(constant=1000 * gwh / HOURS_PER_YEAR) for country, gwh in constant_gwh.items()}
    profiles: dict[str, Floats] = {}
    for country, flow_mw in flows_mw.items():
        name = f"import from {names[country]}"
        profiles[name], transit[country] = flow_mw, ProfileSum({name: 1.0})
    transit_mw = tuple(
        transit.get(country, ProfileSum()) * float(share) for country, share in zip(of_border, within, strict=True)
    )
    return Borders(at, weights[of_border] / weights.sum() * within, transit_mw, profiles)


def _published_neighbours(published: PublishedTransit, countries: list[str], notes: list[Note]) -> dict[int, str]:
    """For each position among the grid's countries, the name under which its flows are published."""
    keys = {name_key(name): name for name in published.shares}
    found = {at: keys[name_key(country)] for at, country in enumerate(countries) if name_key(country) in keys}
    if not found:
        raise InputError(
            f"power.border_flows is published, but the grid's borders are {some(countries, 10)}, and flows are "
            f"published for {some(published.shares, 10)}. Name the borders so, or set it to constant."
        )
    if unlinked := [name for name in published.shares if name not in found.values()]:
        notes.append(
            Note("power", f"No closed line leads to {some(unlinked, 10)}, so the other borders take that flow.")
        )
    if unpublished := [country for at, country in enumerate(countries) if at not in found]:
        text = (
            f"No flow is published for {some(unpublished, 10)}: these borders carry only what the scenario gives them."
        )
        notes.append(Note("power", text))
    return found
