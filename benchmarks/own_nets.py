"""Takes pandapower's own networks through `init --net` and `run`, and compares each with `runpp`.

python benchmarks/own_nets.py [NAME...]
python benchmarks/own_nets.py --simbench 1-HV-mixed--0-sw 1-MV-rural--0-sw    # a week; needs the package simbench
"""

import argparse
import inspect
import logging
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd

import hyflow

MOST_BUSES = 3000
WEEK = ("2016-06-06", "2016-06-13")


def shipped_networks(names):
    for name, make in inspect.getmembers(pandapower.networks, inspect.isfunction):
        if make.__module__.startswith("pandapower.networks") and name in (names or [name]):
            try:
                net = make()
                if isinstance(net, pp.pandapowerNet) and len(net.bus) <= MOST_BUSES:
                    pp.runpp(net, numba=False)
                    yield name, net
            except TypeError:  # no network, but a helper that takes arguments
                continue
            except (pp.LoadflowNotConverged, UserWarning):
                print(f"{name:42} runpp does not solve it")


def run_of(net, folder, overrides=()):
    pp.to_json(net, str(folder / "net.json"))
    return hyflow.run(
        hyflow.init(folder / "region", folder / "net.json"), out=folder / "run", overrides=overrides, workers=1
    )


def errors(run, net, steps):
    """The largest differences of voltage (pu) and loading (points) in these steps, and of the import (MW)."""
    buses, voltage_pu = run.layer("substations"), run.series("bus_voltage_pu").iloc[steps]
    buses = buses[buses["id"].str.isdigit()]
    ours, theirs = voltage_pu[buses["name"]].to_numpy(), net.res_bus["vm_pu"].loc[buses["id"].astype(int)].to_numpy()
    voltage = np.inf if (np.isnan(ours) != np.isnan(theirs)).any() else np.nanmax(np.abs(ours - theirs))
    branches = pd.concat(run.layer(name)[["id", "name"]] for name in ("lines", "transformers") if len(run.layer(name)))
    percent, loading = run.series("line_loading_percent").iloc[steps], 0.0
    for table in ("line", "trafo", "trafo3w"):
        rows = branches[branches["id"].str.startswith(f"{table} ")]
        indices = rows["id"].str.split().str[1].astype(int).to_numpy()
        differences = percent[rows["name"]].T.groupby(indices).max().sub(net[f"res_{table}"]["loading_percent"], axis=0)
        loading = np.nanmax(np.abs(differences.to_numpy(float)), initial=loading)
    slack_mw = net.res_ext_grid["p_mw"].sum() + net.res_gen["p_mw"][net.gen["slack"]].sum()
    return voltage, loading, np.abs(run.series("border_import_mw").iloc[steps].sum(axis=1) - slack_mw).max()


def week_errors(code, folder):
    import simbench

    net = simbench.get_simbench_net(code)
    run = run_of(net, folder, [f"start={WEEK[0]}", f"end={WEEK[1]}"])
    values = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    first = int(np.flatnonzero(net.profiles["load"]["time"] == f"{pd.Timestamp(WEEK[0]):%d.%m.%Y %H:%M}")[0])
    found = []
    for step in range(len(run.index)):
        for (table, column), series in values.items():
            if len(net[table]):
                net[table][column] = series.iloc[first + step]
        pp.runpp(net, tolerance_mva=1e-9)
        found.append(errors(run, net, [step]))
    return net, run, np.max(found, axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--simbench", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    print(f"{'network':42} buses  voltage pu  loading points  import MW  audit pu")
    for name, net in (
        ((code, None) for code in arguments.names) if arguments.simbench else shipped_networks(arguments.names)
    ):
        with tempfile.TemporaryDirectory() as folder:
            try:
                if arguments.simbench:
                    net, run, found = week_errors(name, Path(folder))
                else:
                    run = run_of(net, Path(folder))
                    found = errors(run, net, slice(None))
            except hyflow.InputError as error:
                print(f"{name:42} refused: {error}")
                continue
            audit = run.summary["checks"]["max_audit_voltage_error_pu"]
            print(f"{name:42} {len(net.bus):5} {found[0]:11.1e} {found[1]:15.1e} {found[2]:10.1e}  {audit}", flush=True)


if __name__ == "__main__":
    main()
