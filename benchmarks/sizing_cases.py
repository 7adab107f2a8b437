"""Made-up hub cases with devices to size: a site's year, and seeded random ones."""

import numpy as np


def site_year(step_hours=1.0, days=365, negative_prices=False):
    """PV, a battery, a heat pump and a heat store to be sized, beside a gas boiler."""
    hours = np.arange(round(days * 24 / step_hours)) * step_hours
    random, day = np.random.default_rng(0), (hours // 24).astype(int)
    winter, noon = np.cos(2 * np.pi * hours / 8760), -np.cos(2 * np.pi * hours / 24)
    sun = np.maximum(noon - 0.3 * winter, 0) * random.uniform(0.1, 0.75, days)[day]
    outdoor_c = 10 - 10 * winter + 4 * noon + random.normal(0, 3, days)[day]
    price = 110 + 20 * winter - 30 * np.cos(4 * np.pi * (hours - 1) / 24) - 70 * sun + random.normal(0, 20, days)[day]
    price = price + random.normal(0, 5, len(hours))
    price = np.where((sun > 0.85) & negative_prices, -20, np.maximum(price, 31))
    store = {"initial_level": 1, "max_charge": 1, "max_discharge": 1}
    return {
        "step": step_hours,
        "steps": len(hours),
        "carriers": {
            "electricity": {
                "load": 2 + 0.8 * noon + random.uniform(0, 0.4, len(hours)),
                "price": price,
                "sell_price": price - 30,
                "max_export": 4,
            },
            "heat": {"load": 0.3 + 0.2 * np.maximum(16 - outdoor_c, 0)},
            "gas": {"price": 60},
            "sun": {"price": 0},
        },
        "converters": {
            "pv": {"input": "sun", "outputs": {"electricity": 1}, "max_input": sun, "invest": _invest(55_000, 30)},
            "heat_pump": {
                "input": "electricity",
                "outputs": {"heat": 3 + outdoor_c / 15},
                "max_input": 1,
                "invest": _invest(200_000, 10),
            },
            "boiler": {"input": "gas", "outputs": {"heat": 0.9}, "max_input": 3},
        },
        "storages": {
            "battery": store
            | {"carrier": "electricity", "capacity": 2, "charge_efficiency": 0.95, "discharge_efficiency": 0.95}
            | {"invest": _invest(50_000, 40)},
            "tank": store | {"carrier": "heat", "capacity": 6, "loss_per_hour": 0.002, "invest": _invest(12_000, 40)},
        },
    }


def random_case(seed):
    """Two days with ramps, least inputs and levels, losses, inflow and limits of the grid, all of them linear."""
    random, steps = np.random.default_rng(seed), 48

    def invest(most_eur):
        return _invest(random.uniform(0.1, 1) * most_eur, random.uniform(2, 12))

    def converter(source, outputs, most_eur):
        most = random.uniform(0.5, 1.5)
        extras = [{}, {"ramp_per_hour": random.uniform(0.1, 0.5)}, {"min_input": 0.05 * most}, {"cost": 5}]
        device = {"input": source, "outputs": outputs, "max_input": most, "invest": invest(most_eur)}
        return device | extras[random.integers(4)]

    def store(carrier, most_eur):
        capacity = random.uniform(1, 5)
        return {
            "carrier": carrier,
            "capacity": capacity,
            "min_level": capacity * random.choice([0, 0.1]),
            "initial_level": capacity * random.uniform(0.1, 0.9),
            "final_level": ["initial", "free", capacity / 2][random.integers(3)],
            "max_charge": random.uniform(0.5, 1.5),
            "max_discharge": random.uniform(0.5, 1.5),
            "charge_efficiency": random.choice([1, 0.9]),
            "discharge_efficiency": random.choice([1, 0.95]),
            "loss_per_hour": random.choice([0, 0.01]),
            "wear_cost": random.choice([0.0, 3]),
            "inflow": random.uniform(0, 0.1, steps) if random.random() < 0.3 else None,
            "invest": invest(most_eur),
        }

    price = random.uniform(20, 160, steps)
    return {
        "step": random.choice([0.25, 1.0, 2.0]),
        "steps": steps,
        "carriers": {
            "electricity": {"load": random.uniform(-1, 3, steps), "price": price, "sell_price": price - 15}
            | {"max_import": 6, "max_export": 5},
            "heat": {"load": random.uniform(1, 4, steps), "price": 150, "sell_price": 1},
            "gas": {"price": random.uniform(25, 60)},
        },
        "converters": {
            "chp": converter("gas", {"electricity": 0.4, "heat": 0.45}, 150_000),
            "heat_pump": converter("electricity", {"heat": random.uniform(2, 4, steps)}, 400_000),
        },
        "storages": {"battery": store("electricity", 250_000), "tank": store("heat", 40_000)},
    }


def _invest(eur_per_year, max_units):
    return {"eur_per_year": eur_per_year, "max_units": max_units}
