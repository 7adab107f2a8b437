"""Made-up pandapower nets, and the regions that they give."""

import numpy as np
import pandapower as pp
import pandas as pd

from hyflow import init, load_scenario
from hyflow.simulation.runner import simulate
from hyflow.simulation.workers import InProcess

LINE = "243-AL1/39-ST1A 110.0"
CABLE = "NA2XS2Y 1x95 RM/25 12/20 kV"
TWO_HOURS = ("start=2019-01-21 17:00", "end=2019-01-21 19:00", "step=1h")


def run(scenario, out, *overrides):
    return simulate(load_scenario(scenario, overrides), out, InProcess())


def region_of(net, folder):
    pp.to_json(net, str(folder / "given.json"))
    return init(folder / "region", folder / "given.json")


def feeder(loads_mw=(2, 0.1, 0.1, 0.1), places=None):
    """20 kV, with 1.5 km from bus to bus."""
    net = pp.create_empty_network()
    places = places or [(15.01 + 0.02 * bus, 48.025) for bus in range(len(loads_mw) + 1)]
    for bus, place in enumerate(places):
        pp.create_bus(net, 20, f"B{bus}", geodata=place)
    pp.create_ext_grid(net, 0)
    for bus, load_mw in enumerate(loads_mw, 1):
        pp.create_line(net, bus - 1, bus, 1.5, CABLE, name=f"L{bus}")
        pp.create_load(net, bus, load_mw, load_mw / 4, name=f"Load {bus}")
    return net


def everything(seed=0):
    """One of each element that pandapower's power flow takes, with values that the seed varies."""
    random = np.random.default_rng(seed)

    def about(value):
        return value * random.uniform(0.7, 1.3)

    net = pp.create_empty_network(f_hz=60, sn_mva=about(10))
    names = [
        "North",
        "South",
        "1.1",
        "11",
        "C",
        "C",
        "Coupled",
        "Beyond",
        "MV",
        "LV",
        "Tertiary",
        "Off",
        "Island",
        None,
    ]
    for name, kv in zip(names, (220, 220, *[110] * 6, 20, 0.4, 10, 110, 110, 110), strict=True):
        pp.create_bus(net, kv, name, index=3 * len(net.bus), in_service=name != "Off")
    north, south, a, b, c, d, coupled, beyond, mv, lv, tertiary, off, island, last = net.bus.index
    pp.create_ext_grid(net, north, about(0.02) + 1, name="Up")
    pp.create_ext_grid(net, south, 1.0, about(-2))
    pp.create_line(net, north, south, 80, "490-AL1/64-ST1A 220.0")
    taps = {"tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_side": "hv", "tap_step_percent": 1.2}
    second = {
        "tap2_side": "lv",
        "tap2_neutral": 0,
        "tap2_pos": 1,
        "tap2_step_degree": 1.5,
        "tap2_changer_type": "Ideal",
    }
    pp.create_transformer_from_parameters(
        net,
        north,
        a,
        150,
        225,
        115,
        0.3,
        about(12),
        60,
        0.1,
        tap_pos=-2,
        tap_changer_type="Ratio",
        parallel=2,
        **taps,
        **second,
    )
    pp.create_transformer_from_parameters(
        net,
        south,
        b,
        200,
        220,
        110,
        0.2,
        14,
        80,
        0.2,
        tap_pos=2,
        tap_step_degree=60,
        tap_changer_type="Ratio",
        df=0.8,
        **taps,
    )
    pp.create_transformer3w(
        net, c, mv, tertiary, "63/25/38 MVA 110/20/10 kV", tap_pos=int(random.integers(-3, 4)), name="T3"
    )
    pp.create_transformer(net, mv, lv, "0.63 MVA 20/0.4 kV")
    idle = pp.create_transformer(net, mv, lv, "0.4 MVA 20/0.4 kV", name="Spare")
    pp.create_switch(net, lv, idle, "t", closed=False)
    net.trafo["tap2_step_percent"] = np.nan
    net.trafo["leakage_reactance_ratio_hv"] = [0.5, 0.7, 0.5, 0.5]
    for start, end in ((a, c), (b, c), (c, d), (a, coupled), (b, off), (a, b), (b, d), (beyond, last)):
        pp.create_line(net, start, end, about(20), LINE, parallel=int(random.integers(1, 3)), g_us_per_km=0.1)
    net.line.loc[7, "in_service"] = False
    pp.create_switch(net, a, 6, "l", closed=False)
    pp.create_switch(net, d, coupled, "b")
    pp.create_switch(net, coupled, beyond, "b", z_ohm=about(0.5), in_ka=1, name="Coupler")
    pp.create_line_from_parameters(net, b, last, 1, 0.1, about(-2), 0, 1, name="Capacitor")
    pp.create_impedance(net, a, d, 0.01, about(0.2), 100, 0.02, 0.25, gf_pu=0.001, bt_pu=0.01, name="Equivalent")
    pp.create_shunt(net, c, about(-5), 0.05, step=2, max_step=3)
    pp.create_ward(net, d, about(4), 1, 0.5, 0.3)
    pp.create_xward(net, b, 3, about(1), 0.2, 0.1, 1, 40, 1.01, name="Neighbour")
    pp.create_dcline(net, a, beyond, about(10) * random.choice([-1, 1]), 2, 0.1, 1.04, 1.03)
    pp.create_gen(net, tertiary, about(12), 1.02, name="Turbine")
    pp.create_sgen(net, mv, about(5), -0.5, name="Roofs", type="PV", scaling=0.8)
    pp.create_storage(net, last, about(-2), 8, 0.2, name="Store", max_p_mw=4)
    pp.create_motor(net, mv, 0.5, 0.9, efficiency_percent=95, loading_percent=80)
    pp.create_asymmetric_load(net, lv, 0.02, 0.03, 0.01, 0.005)
    pp.create_loads(
        net, [c, coupled, lv, north, last, island, off], [about(40), 25, 0.3, 5, -3, 1, 2], [8, 6, 0.1, 1, 0, 0, 0]
    )
    pp.create_load(net, mv, about(15), 3, const_z_p_percent=30, const_i_p_percent=20, const_z_q_percent=50, name="Town")
    pp.create_load(net, d, 0, 2, name="Reactor")
    pp.create_load(net, c, 99, in_service=False)
    return net


def by_name(net, table, column):
    return pd.Series(net[f"res_{table}"][column].to_numpy(), net[table]["name"])
