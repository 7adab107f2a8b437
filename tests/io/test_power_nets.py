"""Made-up nets in each format. The reference voltages are from PYPOWER's runpf and PyPSA's pf."""

import copy
import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
import xarray
from scipy.io import savemat

from hyflow.errors import InputError
from hyflow.io.nets.formats.matlab_text import read_fields
from hyflow.io.nets.power_net import read_power_net
from hyflow.io.nets.power_tables import UNLIMITED


def solved(net):
    pp.runpp(net, numba=False)
    return net.res_bus


@pytest.fixture(scope="module")
def feeder():
    net = pp.create_empty_network(f_hz=60, sn_mva=10)
    pp.create_buses(net, 3, [110, 20, 20], index=[7, 3, 5], geodata=[(0, 0), (1, 0), (1, 2)])
    pp.create_ext_grid(net, 7, 1.02)
    pp.create_transformer(net, 7, 3, "25 MVA 110/20 kV", tap_pos=2)
    pp.create_line(net, 3, 5, 4, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_load(net, 5, 6, 2, const_z_p_percent=40, const_z_q_percent=40)
    pp.set_user_pf_options(net, trafo_model="pi")
    solved(net)
    return net


@pytest.fixture
def net(feeder):
    return copy.deepcopy(feeder)


def read_back(net, folder):
    pp.to_json(net, str(folder / "net.json"))
    return read_power_net(folder / "net.json")


def test_a_pandapower_net_gives_its_own_flow_without_its_controllers(net, tmp_path):
    pp.control.ContinuousTapControl(net, 0, 1.0)
    read = read_back(net, tmp_path)
    assert read.net.res_bus.empty and read.net.controller.empty and read.profiles is None
    assert "ContinuousTapControl" in read.notes[0]
    pd.testing.assert_frame_equal(solved(read.net), net.res_bus, rtol=0, atol=1e-10)


def test_the_tables_of_pandapower_2_are_upgraded(net, tmp_path):
    net.bus_geodata = pd.DataFrame({"x": [4.0], "y": [5.0]}, [3])
    net.bus = net.bus.drop(columns="geo")
    net.load = net.load.drop(columns=list(net.load.filter(like="const_"))).assign(const_z_percent=40.0)
    pp.control.Characteristic(net, [0, 4], [10, 14])
    net.trafo = net.trafo.drop(columns="tap_changer_type").assign(
        tap_phase_shifter=False, vk_percent=10.0, tap_dependent_impedance=True, vk_percent_characteristic=0
    )
    read = read_back(net, tmp_path).net
    assert json.loads(read.bus.geo[3])["coordinates"] == [4, 5]
    pd.testing.assert_frame_equal(solved(read), net.res_bus, rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("load", "bus", 4, "load 0 has a bus that is not in the table bus"),
        ("load", "p_mw", "much", "load 0 has a p_mw that is no number"),
        ("line", "length_km", None, "line 0 has no length_km"),
        ("bus", "vn_kv", 0, "bus 7, 3, 5 has a vn_kv of 0 or less"),
        ("trafo", "vk_percent", 0, "trafo 0 has no impedance"),
        ("trafo", "tap_dependency_table", True, "trafo_characteristic_table has no row"),
    ],
)
def test_a_faulty_table_is_named(net, tmp_path, table, column, value, message):
    net[table][column] = value
    with pytest.raises(InputError, match=message):
        read_back(net, tmp_path)


def test_simbench_profiles_keep_their_repeated_hour(net, tmp_path):
    net.load["profile"] = "H0"
    times = ["30.10.2016 02:45", "30.10.2016 02:00"]
    net.profiles = {"load": pd.DataFrame({"time": times, "H0_pload": [0.5, 1], "H0_qload": [0.2, 0], "G0_pload": 1})}
    read = read_back(net, tmp_path)
    assert read.profiles.to_dict("list") == {"H0_pload": [0.5, 1], "H0_qload": [0.2, 0]}
    assert list(read.profiles.index.strftime("%d.%m.%Y %H:%M")) == times
    assert read.net.load.loc[0, ["p_profile", "q_profile"]].tolist() == ["H0_pload", "H0_qload"]


CASE = """function mpc = made_up
mpc.baseMVA = 100; % it's a comment
mpc.bus = [
 1 3 0 0 0 0 1 1 3 220 1 1.1 0.9;
 2 2 20 5 0 0 1 1 0 220 1 1.1 0.9
 5 1 60 20 1 8 1 1 0 ... continued
   0 1 1.1 0.9;
 9 4 1 0 0 0 1 1 0 220 1 1.1 0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1.02 100 1 300 0; 1 10 0 9 -9 1.02 100 1 30 0; 2 15 0 90 -90 1.01 100 1 30 0
 5 5 2 9 -9 1 100 1 30 0];
mpc.branch = [1, 2, 0.01, 0.1, 0.05, 0, 0, 0, 0, 0, 1; 5 2 0.005 0.08 0.04 90 0 0 0.97 4 1
 1 5 0.004 0.12 -0.02 0 0 0 1.03 0 1];
mpc.bus_name = {'North; 100%'; 'O''Hara'; 'Town'; 'Off'};
"""
CASE_PU, CASE_DEGREES = [1.02, 1.01, 0.97748211], [3.0, 0.2474313, 2.2289237]


@pytest.mark.parametrize("name", ["case.m", "case.mat"])
def test_a_matpower_case_equals_pypower(tmp_path, name):
    (tmp_path / "case.m").write_text(CASE)
    fields = read_fields(tmp_path / "case.m")
    savemat(
        tmp_path / "case.mat", {"mpc": fields | {"bus_name": np.array(fields["bus_name"], object)}}, do_compression=True
    )
    net = read_power_net(tmp_path / name).net
    assert net.bus.name.tolist() == ["North; 100%", "O'Hara", "Town", "Off"]
    assert [*net.line.max_i_ka, *net.trafo.sn_mva] == [UNLIMITED, 90, UNLIMITED]
    assert solved(net).vm_pu.dropna().tolist() == pytest.approx(CASE_PU, abs=1e-8)
    assert net.res_bus.va_degree.dropna().tolist() == pytest.approx(CASE_DEGREES, abs=1e-6)


def test_a_case_may_convert_its_units_and_nothing_else(tmp_path):
    path = tmp_path / "case.m"
    path.write_text(CASE + "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;")
    assert read_power_net(path).net.load.p_mw[5] == pytest.approx(0.06)
    path.write_text(CASE + "mpc.bus(2, 3) = 0;")
    with pytest.raises(InputError, match=r"line 15: .* is a statement"):
        read_power_net(path)


NETWORK = {
    "snapshots": ",snapshot\n0,2025-01-01 00:00:00\n1,2025-01-01 01:00:00",
    "buses": "name,v_nom,v_mag_pu_set\na,110,1.02\nb,110,1.02\nc,20,1.02\nd,20,1.02\ne,20,1.02",
    "lines": "name,bus0,bus1,type,x,r,b,s_nom,length,num_parallel\n"
    "ab,a,b,243-AL1/39-ST1A 110.0,0,0,0,0,20,2\ncd,c,d,,0.8,0.5,0.0001,10,0,1",
    "transformers": "name,bus0,bus1,type,x,r,g,b,s_nom,num_parallel,tap_ratio,tap_side,tap_position,phase_shift\n"
    "bc,b,c,25 MVA 110/20 kV,0,0,0,0,0,2,1,0,2,0\nbe,b,e,,0.1,0.005,0.001,-0.01,20,1,1.03,1,0,5",
    "transformer_types": "name,s_nom,vsc,vscr,pfe,i0,phase_shift,tap_step\n"
    "25 MVA 110/20 kV,25,11.2,0.282,29,0.071,150,1.5",
    "links": "name,bus0,bus1,efficiency\nlink,c,e,0.9",
    "links-p_set": ",link\n0,1\n1,2",
    "storage_units": "name,bus,p_nom\nbattery,e,1",
    "storage_units-p_set": ",battery\n0,-1\n1,0.5",
    "generators": "name,bus,control,p_set\ngrid,a,Slack,\nchp,d,PV,2\nwind,e,PQ,",
    "generators-p_set": ",wind\n0,1\n1,4",
    "loads": "name,bus,q_set\ntown,d,1",
    "loads-p_set": ",town\n0,6\n1,3",
    "stores": "name,bus,p_set\nstore,c,0.3",
    "shunt_impedances": "name,bus,g,b\nsh,c,0.0001,0.002",
}


def write_netcdf(folder):
    data = xarray.Dataset()
    for name in NETWORK:
        table = pd.read_csv(folder / f"{name}.csv", index_col=0)
        if "-" in name:
            key = name.replace("-", "_t_")
            data[key] = xarray.DataArray(table, dims=("snapshots", f"{key}_i"))
            continue
        dimension = name if name == "snapshots" else f"{name}_i"
        for column, values in table.items():
            values = values.fillna("") if values.dtype == object else values
            data[f"{name}_{column}"] = xarray.DataArray(values.rename_axis(dimension))
    data.to_netcdf(folder / "network.nc")
    return folder / "network.nc"


@pytest.mark.parametrize("netcdf", [False, True])
def test_a_pypsa_network_equals_its_power_flow(tmp_path, netcdf):
    for name, text in NETWORK.items():
        (tmp_path / f"{name}.csv").write_text(text)
    read = read_power_net(write_netcdf(tmp_path) if netcdf else tmp_path)
    for name in ("load", "sgen", "gen", "storage"):
        table = read.net[name]
        table["p_mw"] *= table.p_profile.map(read.profiles.loc["2025-01-01 01:00"]).fillna(1)
    buses = solved(read.net)
    assert buses.vm_pu.tolist() == pytest.approx([1.02, 1.022652831, 1.008650405, 1.02, 1.053911443], abs=1e-8)
    assert buses.va_degree.tolist() == pytest.approx([0, 0.0207058, -150.3639085, -150.9234563, -3.2552355], abs=1e-6)
