from itertools import groupby, product

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter, ValidationError

from hyflow.errors import InfeasibleError
from hyflow.hub.appliances.schedule import Schedule
from hyflow.hub.appliances.windows import AppliancePeriod, windows
from hyflow.hub.arrays import step_costs_eur
from hyflow.hub.batch import Batch
from hyflow.hub.lp.solver import solve
from hyflow.hub.rolling import roll
from hyflow.model.hub import Carrier, Hub
from hyflow.settings.appliances import Appliances

parse = TypeAdapter(Appliances).validate_python
STEPS = 9
SMALL = {
    "wash": {"kind": "shiftable", "profile": [0.002, 0.0005], "earliest_start": "1h", "resource": "socket"},
    "dry": {"kind": "shiftable", "profile": [0.001], "after": {"appliance": "wash", "min_gap": 1, "max_gap": 2}},
    "iron": {"kind": "shiftable", "profile": [0.0012, 0.0012], "latest_end": "7h", "resource": "socket"},
    "pump": {
        "kind": "switchable",
        "power": 0.0015,
        "min_runtime": 4,
        "min_on": 2,
        "min_off": 2,
        "max_switches": 3,
        "on_for": 1,
    },
}


def spells(on):
    return [(state, len(list(run))) for state, run in groupby(on)]


def every_schedule():
    """The total power of each schedule that the rules of SMALL allow."""
    pumps = []
    for on in product((0, 1), repeat=STEPS):
        *ended, _ = spells((1, *on))
        if sum(on) >= 4 and len(ended) <= 3 and all(length >= 2 for _, length in ended):
            pumps.append(np.array(on) * 0.0015)
    for wash, gap, iron in product(range(1, STEPS), (1, 2), range(6)):
        if wash + 2 + gap < STEPS and abs(wash - iron) >= 2:
            power = np.zeros(STEPS)
            power[[wash, wash + 1, wash + 2 + gap]] = 0.002, 0.0005, 0.001
            power[iron : iron + 2] += 0.0012
            yield from (power + pump for pump in pumps)


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_that_of_trying_every_schedule(seed):
    random = np.random.default_rng(seed)
    load, price = random.uniform(-0.003, 0.001, STEPS), random.uniform(40, 200, STEPS)
    exchanges = np.array(list(every_schedule())) + load
    least = (exchanges * np.where(exchanges > 0, price, 35)).sum(axis=1).min()
    batch = Batch([Hub({"electricity": Carrier(load, price, 35.0)})], 1.0)
    for gap in (0.0, 0.02):
        schedule, parameters = Schedule(parse(SMALL), AppliancePeriod(STEPS, 1.0)), batch.parameters(0, STEPS)
        plan = solve(schedule.limits(parameters), batch.initial_state, schedule.extensions, gap)
        turnover = np.abs(plan.exchange_mw[0, 0]) @ price
        assert least - 1e-9 <= step_costs_eur(parameters, plan).sum() <= least + gap * turnover + 1e-9
        assert sum(schedule.advance(plan, STEPS).values()) + load == pytest.approx(plan.exchange_mw[0, 0], abs=1e-9)


@pytest.mark.parametrize("first_day", ["2019-03-29", "2019-10-25"])
def test_state_outlasts_horizons_midnights_and_clock_changes(first_day):
    night = {"earliest_start": "22:00", "latest_end": "06:00"}
    appliances = {
        "wash": {"kind": "shiftable", "profile": [3, 1, 2], **night},
        "pump": {"kind": "switchable", "power": 1, "min_runtime": 5, "min_on": 3, "min_off": 2, **night},
        "tank": {"kind": "deferrable", "energy": 5, "max_power": 2, "efficiency": 0.8, "decay_per_hour": 0.05, **night},
    }
    index = pd.date_range(first_day, periods=84, freq="h", tz="Europe/Vienna")
    price = np.random.default_rng(1).uniform(10, 90, len(index))
    batch = Batch([Hub({"electricity": Carrier(price=price)})], 1.0)
    schedule = Schedule(parse(appliances), AppliancePeriod(len(index), 1.0, index[0]), overhang=12)
    done = list(roll(batch.parameters, batch.initial_state, len(index), 12, 2, schedule, overhang=True))
    power = pd.DataFrame({name: np.concatenate([w.appliance_mw[name] for w in done]) for name in appliances}, index)
    at_night = (index.hour >= 22) | (index.hour < 6)
    assert not power[~at_night].to_numpy().any()
    evening = (index.tz_localize(None) - pd.Timedelta(hours=12)).date
    _, *nights = (steps for _, steps in power[at_night].groupby(evening[at_night]))
    assert sorted(map(len, nights)) in ([7, 8, 8], [8, 8, 9])
    for steps in nights:
        assert list(np.trim_zeros(steps["wash"].to_numpy())) == [3, 1, 2]
        assert steps["pump"].sum() >= 5
        assert all(length >= 3 for on, length in spells(steps["pump"]) if on)
        energy = 0.0
        for mw in np.repeat(steps["tank"].to_numpy(), 1000):
            energy += (0.8 * mw - 0.05 * energy) / 1000
        assert energy == pytest.approx(5, rel=1e-3)


def test_a_job_that_fills_its_window_still_runs_on_the_short_night():
    car = {"kind": "deferrable", "energy": 8, "max_power": 1, "earliest_start": "22:00", "latest_end": "06:00"}
    found = windows(parse({"car": car}), AppliancePeriod(48, 1.0, pd.Timestamp("2019-03-30", tz="Europe/Vienna")))[
        "car"
    ]
    assert (list(found.opens), list(found.closes)) == ([22], [30])


def test_a_short_window_is_named():
    with pytest.raises(InfeasibleError, match=r"appliances\.wash needs 3h, but its window leaves it 2h"):
        windows(
            parse({"wash": {"kind": "shiftable", "profile": [1, 1, 1], "latest_end": "2h"}}), AppliancePeriod(24, 1.0)
        )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"kind": "shiftabel"}, "shiftable"),
        ({"after": {"appliance": "wash"}}, "after itself"),
        ({"after": {"appliance": "nobody"}}, "not a shiftable"),
        ({"earliest_start": "18:00", "latest_end": "20h"}, "clock times"),
        ({"earliest_start": "25:00"}, "time of day"),
    ],
)
def test_bad_appliances_are_refused(settings, words):
    with pytest.raises(ValidationError, match=words):
        parse({"wash": {"kind": "shiftable", "profile": [1]} | settings})
