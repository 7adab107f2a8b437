"""The bus that a plant feeds."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest

from hyflow.assembly.plants.connection import NO_BUS, plant_buses
from hyflow.assembly.scenario_files import load_scenario
from hyflow.assembly.technologies import catalogue_of
from hyflow.regions.demo import build_region

BUSES = {
    "id": ["tap", "town", "yard", "hub", "abroad"],
    "voltage_kv": [110, 110, 220, 380, 220],
    "kind": ["junction", "substation", "substation", "substation", "border"],
}


@pytest.fixture(scope="module")
def region():
    points = gpd.points_from_xy([1e3, 3e3, 5e3, 40e3, 0], [0] * 5)
    return replace(build_region(), substations=gpd.GeoDataFrame(BUSES, geometry=points))


@pytest.mark.parametrize(
    ("capacity_mw", "voltage_kv", "bus_id", "expected", "note"),
    [
        (500, np.nan, "", "yard", ""),
        (50, np.nan, "", None, ""),
        (500, 110, "", "town", ""),
        (50, 220, "", "yard", ""),
        (500, 380, "", "hub", "beyond plants.reach_km"),
        (500, 20, "", None, "below the grid's"),
        (500, 150, "", "yard", "No bus has the voltage_kv"),
        (500, 220, "tap", "tap", ""),
        (500, 110, "gone", "town", "no bus with the bus_id"),
    ],
)
def test_a_stated_bus_or_voltage_comes_before_the_size(region, capacity_mw, voltage_kv, bus_id, expected, note):
    row = {"name": "A", "technology": "gas", "capacity_mw": capacity_mw, "voltage_kv": voltage_kv, "bus_id": bus_id}
    plants, scenario, notes = gpd.GeoDataFrame([row], geometry=gpd.points_from_xy([0], [0])), load_scenario("demo"), []
    (bus,) = plant_buses(plants, catalogue_of(scenario).technologies, region, scenario, notes)
    assert (None if bus == NO_BUS else BUSES["id"][bus]) == expected
    assert [note in found.text for found in notes] == [True] * bool(note)
