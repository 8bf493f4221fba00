"""Invented plants with every kind of boiler, and with standby and cold starts."""

from controller.market import Market
from controller.plant.file.load import load_plant
from tests.controller.operations.staffed import Staffed
from tests.support import CONFIG, gas_plant, hybrid_plant, series

BOTH = ["Shell 1", "Electrode"]
COOLS = {"cold_after_min": 60, "cold_startup_min": 90, "standby_gas_kg_s": 0.002}


def old_house():
    """Two on a pressure set-point, one enable-only and one low/high, with contacts and no meter."""
    return load_plant(CONFIG / "old-house.toml")


def cooling_plant(**tables):
    """The gas plant, with shells that have standby and are cold after an hour without."""
    return gas_plant(boilers=dict.fromkeys(("Shell 1", "Shell 2", "Shell 3"), COOLS), **tables)


def mixed_plant():
    """The gas plant with a style for each boiler. Shell 2 is kept warm, and Coil has contacts."""
    link = {"url": "modbus://127.0.0.1:15020", "unit": 9, "profile": "example-io-enable"}
    boilers = {
        "Shell 1": {"command": "pressure"},
        "Shell 2": COOLS,
        "Shell 3": {"command": "low-high"},
        "Coil": {"command": "enable", "link": link | {"control_without_watchdog": True}},
    }
    return gas_plant(
        boilers=boilers, rules={"keep_warm": ["Shell 2"], "must_run": ["Shell 3", "Coil"]}
    )


def only(plant, *names):
    return plant.model_copy(update={"boilers": tuple(b for b in plant.boilers if b.name in names)})


def dual_fuel(oil_per_m3, oil_max_kg_s=1.0, **tables):
    """The hybrid plant, in which Shell 1 can burn oil too."""
    oil = {"price_per_m3": oil_per_m3, "max_kg_s": oil_max_kg_s}
    return hybrid_plant(oil=oil, boilers={"Shell 1": {"oil_at_max_kg_s": 0.13}}, **tables)


def steady(plant, kg_s, on, **options):
    """With operations looking on, under a demand that is known for two days."""
    demand = series([kg_s] * 288)
    return Staffed(plant, demand, on, forecast=demand, **options)


def before_a_cheap_night():
    """Prices are known for a day, and below zero from 06:00 to 10:00. Demand rises at 20:00."""
    demand = series([1.5] * 120 + [4.2] * 168)
    market = Market(series([90] * 6 + [-40] * 4 + [300] * 14, 3600))
    plant = hybrid_plant(electricity={"max_kw": 4000})
    rig = Staffed(plant, demand, ["Shell 1"], forecast=demand, market=market)
    rig.run(seconds=8)
    return rig
