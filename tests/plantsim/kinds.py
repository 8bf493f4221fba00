"""Invented plants of every kind of boiler, with no `[boiler.physics]`."""

from controller.plant.file.load import parse_plant
from controller.plant.schema import Plant
from controller.study.simulated import build_house
from tests.support import START_S

_URL = "modbus://127.0.0.1:15020"
SHELL = {
    "efficiency": 0.9,
    "steam_min_kg_s": 0.5,
    "steam_max_kg_s": 2.0,
    "steam_step_kg_s": 0.3,
    "gas_at_min_kg_s": 0.03,
    "gas_at_max_kg_s": 0.114,
    "gas_starting_kg_s": 0.03,
    "running_cost_per_h": 5,
    "starting_cost_per_h": 20,
    "min_off_min": 10,
    "startup_min": 10,
    "min_on_min": 20,
}
ONE_OUTPUT = {"steam_min_kg_s": 2.0, "gas_at_min_kg_s": 0.114}
COOLS = {"standby_gas_kg_s": 0.0015, "cold_after_min": 240, "cold_startup_min": 120}
_NO_GAS = {key: None for key in SHELL if key.startswith("gas")}
ELECTRODE = _NO_GAS | {
    "fuel": "electricity",
    "efficiency": 0.99,
    "steam_min_kg_s": 0.04,
    "power_at_min_kw": 110,
    "power_at_max_kw": 4730,
    "power_starting_kw": 200,
    "startup_min": 2,
    "pressure_rise_bar_min": 3,
}
DUAL_FUEL = {"oil_at_min_kg_s": 0.036, "oil_at_max_kg_s": 0.126}
OIL_FIRED = _NO_GAS | DUAL_FUEL | {"fuel": "oil", "oil_starting_kg_s": 0.033}


def plant_of(*boilers, bar=10.0, **electricity):
    """Boilers A, B and so on: each is `SHELL` with some keys changed, or left out by None."""

    def link(unit):
        return {"url": _URL, "unit": unit}

    tables = [
        {"name": "ABCDEFGH"[n], "link": link(n + 1)}
        | {key: value for key, value in (SHELL | keys).items() if value is not None}
        for n, keys in enumerate(boilers)
    ]
    document = {
        "plant": {"name": "Invented", "timezone": "UTC", "currency": "EUR"},
        "fuel": {"price_per_m3": 0.45, "density_kg_m3": 0.76},
        "header": {"link": link(100)},
        "boiler": tables,
    }
    if any("oil_at_max_kg_s" in table for table in tables):
        document["oil"] = {"price_per_m3": 900}
    if any("power_at_max_kw" in table for table in tables):
        document["electricity"] = {"price_per_mwh": 80, **electricity}
    return parse_plant(document | ({"pressure": {"setpoint_bar": bar}} if bar else {}), "test")


def house_of(plant, demand_kg_s, then_kg_s=None, on=None, **options):
    """All on line unless `on` says otherwise. The demand steps just after the start."""
    later_kg_s = demand_kg_s if then_kg_s is None else then_kg_s
    on = [boiler.name for boiler in plant.boilers] if on is None else on
    return build_house(
        plant, lambda t: demand_kg_s if t <= START_S else later_kg_s, START_S, on, **options
    )


def run(house, seconds, step_s=10, **commands):
    """Give each named boiler its commands at every step. The others are under local control.

    Returns the header's pressure after each step.
    """
    pressures_bar = []
    for _ in range(round(seconds / step_s)):
        for name, values in commands.items():
            house.command(name, values)
        house.advance_to(house.time_s + step_s)
        pressures_bar.append(house.pressure_bar)
    return pressures_bar


def hybrid_site(url=_URL, **links):
    """Electrodes A and a dual-fuel B, under a cap on power that the rest of the site shares.

    `links` replaces the links of some devices.
    """
    plant = plant_of(ELECTRODE, DUAL_FUEL, max_kw=5500, other_load_max_kw=1000)
    document = plant.model_dump(by_alias=True, exclude_unset=True)
    for table in (document["header"], *document["boiler"]):
        table["link"] = links.get(table.get("name", "header"), table["link"] | {"url": url})
    return Plant.model_validate(document)
