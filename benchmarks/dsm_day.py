"""CPU time for a made-up household day: 96 steps, eight appliances, PV and a battery."""

import time

import numpy as np
from pydantic import TypeAdapter

from hyflow.hub.appliances.schedule import Schedule
from hyflow.hub.appliances.windows import AppliancePeriod
from hyflow.hub.batch import Batch
from hyflow.hub.lp.solver import solve
from hyflow.model.hub import Carrier, Hub, Storage
from hyflow.settings.appliances import Appliances
from hyflow.studies.dsm.operation import PLANNING_GAP

DAYS = 20
QUICK_SECONDS = 0.4


def run(kilowatts: list[float], **settings: object) -> dict[str, object]:
    return {"kind": "shiftable", "profile": [power / 1000 for power in kilowatts], **settings}


WASH = {"resource": "washer", "earliest_start": "6h"}
EIGHT_RUNS = {
    "delicates": run([1.2, 0.4, 0.2, 0.3], **WASH),
    "cottons": run([2.0, 2.0, 0.3, 0.3, 0.3, 0.2, 0.5, 0.5], **WASH),
    "dry_low": run([1.0] * 4, resource="dryer", after={"appliance": "delicates", "max_gap": "1h"}),
    "dry_high": run([2.0] * 5 + [0.3], resource="dryer", after={"appliance": "cottons", "max_gap": "1h"}),
    "glasses": run([1.8, 0.2, 0.2, 1.0], resource="dishwasher", earliest_start="8h"),
    "pots": run([2.0, 2.0, 0.2, 0.2, 1.8, 0.1], resource="dishwasher", earliest_start="13h"),
    "ironing": run([1.1] * 4, resource="person", earliest_start="8h", latest_end="20h"),
    "cleaning": run([1.4] * 3, resource="person", earliest_start="8h", latest_end="20h"),
}
ALL_KINDS = {name: EIGHT_RUNS[name] for name in ("cottons", "dry_high", "pots", "ironing", "cleaning")} | {
    "heat_pump": {"kind": "switchable", "power": "2.2 kW", "min_runtime": 8, "min_on": 3, "min_off": 2},
    "water_heater": {"kind": "deferrable", "energy": "10 kWh", "max_power": "2 kW", "decay_per_hour": 0.00687},
    "car": {"kind": "deferrable", "energy": "8 kWh", "max_power": "3.7 kW", "efficiency": 0.9, "latest_end": "7h"},
}


def seconds(appliances: dict[str, dict[str, object]], seed: int, gap: float) -> float:
    random, hour = np.random.default_rng(seed), np.arange(96) / 4
    sun = random.uniform(1, 5) * np.maximum(np.cos((hour - 12.5) / 7 * np.pi / 2), 0) ** 2
    load = (random.uniform(0.2, 0.8, 96) - sun) / 1000
    price = np.repeat(120 - 20 * np.cos((np.arange(24) - 2.5) * np.pi / 5.5) + random.normal(0, 5, 24), 4)
    battery = Storage("electricity", 0.004, 0.0013, 0.0024, 0.0024, charge_efficiency=0.96, discharge_efficiency=0.96)
    hub = Hub({"electricity": Carrier(load, price, 35.0, max_import=0.011)}, storages={"battery": battery})
    start = time.process_time()
    schedule = Schedule(TypeAdapter(Appliances).validate_python(appliances), AppliancePeriod(96, 0.25))
    batch = Batch([hub], 0.25)
    solve(schedule.limits(batch.parameters(0, 96)), batch.initial_state, schedule.extensions, gap)
    return time.process_time() - start


if __name__ == "__main__":
    for name, appliances in (("eight shiftable runs", EIGHT_RUNS), ("eight of all kinds", ALL_KINDS)):
        first = seconds(appliances, 0, PLANNING_GAP)
        for gap in (PLANNING_GAP, 0.0):
            times = [seconds(appliances, seed, gap) for seed in range(DAYS)]
            quick = f"{np.less(times, QUICK_SECONDS).sum()} of {DAYS} days under {QUICK_SECONDS} s"
            print(f"{name}, gap {gap:.1%}: median {np.median(times):.2f} s, worst {max(times):.2f} s, {quick}")
        print(f"  the first day, which also compiles the model: {first:.2f} s")
