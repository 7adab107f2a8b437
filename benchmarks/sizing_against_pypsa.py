"""Sizes and cost of made-up hub cases by HyFlow and by PyPSA, both with HiGHS on one core. Needs the extra `benchmark`.

PyPSA's network is built from the case as written, and shares no code with HyFlow. HyFlow's time holds reading the
case, sizing it and operating it at those sizes. PyPSA's holds building its network and `optimize`.
"""

import argparse
import logging
import warnings
from time import process_time

import numpy as np
import pandas as pd
import pypsa
from sizing_cases import random_case, site_year

from hyflow.hub.arrays import step_costs_eur
from hyflow.settings.case import load_case
from hyflow.studies.hub.dispatch import operate
from hyflow.studies.hub.sizing import size

UNLIMITED_MW = 1e4


def by_hyflow(case):
    sizing = size(load_case(case))
    operation = operate(sizing.case)
    return step_costs_eur(operation.parameters, operation.dispatch).sum() + sum(
        sizing.invest_eur.values()
    ), sizing.units


def by_pypsa(case, solver):
    """Each device's nominal size is its number of units, and its per-unit limits are those of one unit."""
    net, hours = pypsa.Network(), float(case["step"])
    net.set_snapshots(pd.RangeIndex(case["steps"]))
    net.snapshot_weightings.loc[:, :] = hours

    def nominal(device, key="p_nom"):
        if "invest" not in device:
            return {key: 1}
        cost_eur = device["invest"]["eur_per_year"] * case["steps"] * hours / 8760
        return {f"{key}_extendable": True, f"{key}_max": device["invest"]["max_units"], "capital_cost": cost_eur}

    for name, carrier in case["carriers"].items():
        net.add("Bus", name)
        net.add("Load", name, bus=name, p_set=carrier.get("load", 0))
        if "price" in carrier:
            most_in, most_out = (carrier.get(key, UNLIMITED_MW) for key in ("max_import", "max_export"))
            net.add("Generator", f"buy {name}", bus=name, p_nom=most_in, marginal_cost=carrier["price"])
            selling = {"p_min_pu": -1, "p_max_pu": 0, "marginal_cost": carrier.get("sell_price", carrier["price"])}
            net.add("Generator", f"sell {name}", bus=name, p_nom=most_out, **selling)
    for name, device in case["converters"].items():
        ends = {"bus0": device["input"]}
        for port, (carrier, ratio) in enumerate(device["outputs"].items(), 1):
            ends |= {f"bus{port}": carrier, "efficiency" + str(port) * (port > 1): ratio}
        limits = {"p_max_pu": device["max_input"], "p_min_pu": device.get("min_input", 0)}
        net.add("Link", name, marginal_cost=device.get("cost", 0), **ends, **limits, **nominal(device))
    for name, store in case["storages"].items():
        net.add("Bus", name)
        limits = {"e_max_pu": store["capacity"], "e_min_pu": store.get("min_level", 0)}
        loss = store.get("loss_per_hour", 0)
        net.add("Store", name, bus=name, standing_loss=loss, **limits, **nominal(store, "e_nom"))
        into, out_of = (store.get(f"{side}_efficiency", 1) for side in ("charge", "discharge"))
        tied = {"p_nom_extendable": True}
        ends = {"bus0": store["carrier"], "bus1": name}
        net.add("Link", f"{name} in", efficiency=into, p_max_pu=store["max_charge"], **ends, **tied)
        ends = {"bus0": name, "bus1": store["carrier"], "marginal_cost": store.get("wear_cost", 0) * out_of}
        net.add("Link", f"{name} out", efficiency=out_of, p_max_pu=store["max_discharge"] / out_of, **ends, **tied)
        first = np.zeros(case["steps"])  # a unit's first charge is fed in during the first step
        first[0] = store["initial_level"] * (1 - loss) ** hours / hours
        inflow = 0 if store.get("inflow") is None else store["inflow"]
        net.add("Generator", f"{name} given", bus=name, p_min_pu=first, p_max_pu=first + inflow, **tied)

    def tie(net, snapshots):
        model = net.model
        for name, store in case["storages"].items():
            units = model["Store-e_nom"].sel(name=name, drop=True)
            for kind, part in (("Link", "in"), ("Link", "out"), ("Generator", "given")):
                model.add_constraints(model[f"{kind}-p_nom"].sel(name=f"{name} {part}", drop=True) == units)
            final = store.get("final_level", "initial")
            least = {"initial": store["initial_level"], "free": 0}.get(final, final)
            model.add_constraints(model["Store-e"].sel(name=name, snapshot=snapshots[-1], drop=True) >= least * units)
        for name, device in case["converters"].items():
            if "ramp_per_hour" in device:  # PyPSA's own ramp limit is a share of at most one of the nominal size
                power, units = (model[f"Link-{key}"].sel(name=name, drop=True) for key in ("p", "p_nom"))
                ramp = device["ramp_per_hour"] * device["max_input"] * hours
                for sign in (1, -1):
                    change = sign * (power - power.shift(snapshot=1)) - ramp * units
                    model.add_constraints(change.isel(snapshot=slice(1, None)) <= 0)

    options = {"output_flag": False, "solver": solver, "parallel": "off"}
    status = net.optimize(extra_functionality=tie, io_api="direct", solver_options=options)
    assert status == ("ok", "optimal"), status
    sizes = pd.concat([net.links.p_nom_opt, net.stores.e_nom_opt])
    devices = case["converters"] | case["storages"]
    return net.objective, {name: sizes[name] for name, device in devices.items() if "invest" in device}


def compare(case, solver):
    """The results of both, the relative difference in cost, the largest in units, and the CPU seconds of both."""
    begun = process_time()
    ours, between = by_hyflow(case), process_time()
    theirs = by_pypsa(case, solver)
    units_apart = max(abs(ours[1][name] - units) for name, units in theirs[1].items())
    return ours, theirs, abs(ours[0] / theirs[0] - 1), units_apart, between - begun, process_time() - between


def report(label, case, solver):
    ours, theirs, cost_apart, units_apart, our_seconds, their_seconds = compare(case, solver)
    print(
        f"{label}: cost {cost_apart:.0e} apart, units {units_apart:.0e}; time ratio {their_seconds / our_seconds:.1f}"
    )
    for name, (cost_eur, units), seconds in (("HyFlow", ours, our_seconds), ("PyPSA", theirs, their_seconds)):
        built = ", ".join(f"{device} {count:.6f}" for device, count in units.items())
        print(f"  {name:<7}{seconds:7.1f} s  {cost_eur:.4f} EUR  {built}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=float, nargs="*", default=[1, 0.25], help="The years' step lengths, in hours.")
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--solver", default="simplex", choices=["simplex", "ipm"], help="PyPSA's method in HiGHS.")
    parser.add_argument("--each", action="store_true", help="Print each random case.")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    print(f"PyPSA {pypsa.__version__}, {given.solver}; CPU seconds")
    if given.each:
        for seed in range(given.seeds):
            report(f"seed {seed}", random_case(seed), given.solver)
    elif given.seeds:
        figures = np.array([compare(random_case(seed), given.solver)[2:] for seed in range(given.seeds)])
        cost_apart, units_apart = figures[:, :2].max(axis=0)
        print(
            f"{given.seeds} random cases: cost at most {cost_apart:.0e} apart, units {units_apart:.0e}; "
            f"time ratio {figures[:, 3].sum() / figures[:, 2].sum():.1f}",
            flush=True,
        )
    for hours in given.steps:
        report(f"{given.days} days in steps of {hours:g} h", site_year(hours, given.days), given.solver)


if __name__ == "__main__":
    main()
