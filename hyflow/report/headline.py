"""The figures that answer a study's question, and the checks that say how far to trust them."""

from typing import Any

from hyflow.report.labels import label
from hyflow.report.statistics import RunStatistics
from hyflow.results.aggregates import CONGESTED_PERCENT
from hyflow.results.prices import price_figures
from hyflow.results.run import Run
from hyflow.results.summary import described_technologies, generation_by_kind

COST, EMISSIONS, RENEWABLE = "Net cost (million EUR)", "CO2 from gas (kt)", "Renewable share of electricity (%)"
BAND, REDISPATCH, CURTAILED = "Mean band width (MW)", "Redispatch (GWh)", "Curtailed (GWh)"
LEADING = (COST, EMISSIONS, RENEWABLE, BAND, REDISPATCH, CURTAILED)


def answers(figures: RunStatistics) -> dict[str, float | None]:
    summary, branches = figures.run.summary, figures.branches
    energy, band, share = summary["energy_gwh"], summary["mean_band_mw"], summary["renewable_share"]
    solved = not branches.empty and branches["max_loading_percent"].notna().any()
    congested = float(branches["congested_hours"].sum()) if solved else None
    return {
        COST: summary["cost_eur"] / 1e6,
        EMISSIONS: summary["co2_t"] / 1e3,
        RENEWABLE: None if share is None else 100 * share,
        BAND: band["up"] + band["down"],
        label("band_up_mw"): band["up"],
        label("band_down_mw"): band["down"],
        REDISPATCH: energy["redispatch"],
        "Redispatch cost (million EUR)": summary["redispatch_cost_eur"] / 1e6,
        CURTAILED: energy["curtailed"],
        f"Branch-hours above {CONGESTED_PERCENT:.0f} % (h)": congested,
        "Steps with an overload": summary["checks"]["overloaded_steps"],
        "Stopped at low prices (GWh)": energy.get("market_curtailed", 0.0),
        **_prices(figures.run),
    }


def _prices(run: Run) -> dict[str, float | None]:
    totals, technologies = run.series("totals"), described_technologies(run.summary)
    generation_mw = generation_by_kind(totals, technologies)
    prices = price_figures(totals, generation_mw, run.timezone, run.step_hours)
    return {
        "Mean price (EUR/MWh)": prices["mean"],
        "Mean reference price (EUR/MWh)": prices["reference_mean"],
        "Price at or below zero (h)": prices["hours_at_or_below_zero"],
        "Summer noon price over the summer's mean": prices["summer_noon_ratio"],
        **{f"{label(kind)} capture price (EUR/MWh)": prices["capture"].get(kind) for kind in generation_mw},
    }


def balance(summary: Any) -> dict[str, float | None]:
    energy = summary["energy_gwh"]
    sums = {f"{kind} generation": value for kind, value in energy["generation"].items()}
    keys = ("net_import", "load", "pumping", "losses", "unserved", "gas_use", "gas_storage", "district_heat")
    if stranded_gwh := energy.get("stranded_generation"):
        sums["stranded generation"] = stranded_gwh
    sums |= {key: energy[key] for key in keys}
    sums |= {key: gwh for key, gwh in energy.items() if key.startswith("unserved_") and gwh}
    for name, carrier in summary.get("carriers", {}).items():
        sums |= {f"{name} {term}": gwh for term, gwh in carrier["energy_gwh"].items()}
    return {label(f"{key.replace(' ', '_')}_gwh"): round(value, 8) for key, value in sums.items()}


def checks(summary: Any) -> dict[str, float | None]:
    off = [f"{grid}_steps_failed" for grid, solved in summary["flows"].items() if not solved]
    return {label(key): None if key in off else value for key, value in summary["checks"].items()}
