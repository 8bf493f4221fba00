"""Plant files with electric boilers, oil and dual-fuel burners."""

import json
import re
import tomllib
from argparse import Namespace

import numpy as np
import pytest

from controller.cli import check
from controller.cli.main import main
from controller.errors import InputError
from controller.plant.cost import full_load_cost_per_t
from controller.plant.file.load import load_plant, parse_plant
from controller.plant.file.stored import plant_as_json, plant_from_json
from controller.plant.fuel import Fuel
from controller.study.physics import physics_notes
from controller.study.vessels import vessel_of
from tests.controller.plant.sites import edited
from tests.support import CONFIG

HYBRID = re.sub(" *#.*", "", (CONFIG / "hybrid-plant.toml").read_text(encoding="utf-8"))
POWER_TABLE = HYBRID[HYBRID.index("[electricity]") : HYBRID.index("[header]")]
SITE = """
plant = { name = "Dairy", timezone = "Europe/Berlin", currency = "EUR" }
pressure = { setpoint = "10 bara" }
"""
POWER = """
[electricity]
price = "8 ct/kWh"
fee = "16 €/MWh"
max = "4 MW"
co2_kg_per_mwh = "380 g/kWh"

[[electricity.period]]
hours = "Sat-Sun 11:00-15:00"
months = [5, 6]
price = "-€5/MWh"

[[boiler]]
name = "Electrode"
type = "electrode"
power_at_max = "4.7 MW"
"""
DUAL = """
[fuel]
price = "0.45 /Nm3"

[oil]
price = "0.95 /l"
density = "0.84 kg/l"
max = "1,200 l/h"

[[boiler]]
name = "Dual"
type = "shell"
steam_max = "8 t/h"
turndown = 5
efficiency_lhv = "94%"
oil_at_max = "150 USgal/h"
"""
WHOLE = SITE + POWER + DUAL


def plant_of(text):
    return parse_plant(tomllib.loads(text), "test", needs_links=False)


@pytest.fixture
def checked(tmp_path, capsys):
    def run(text):
        (path := tmp_path / "plant.toml").write_text(text, encoding="utf-8")
        check.main(Namespace(plant=path))
        return capsys.readouterr().out

    return run


def test_electricity_takes_units_and_negative_prices():
    power = plant_of(WHOLE).electricity
    assert (power.price_per_mwh, power.fee_per_mwh, power.max_kw) == (80, 16, 4000)
    assert (power.co2_kg_per_mwh, power.periods[0].price_per_mwh) == (380, -5)
    typeset = edited(WHOLE, ("8 ct/kWh", "\N{MINUS SIGN}0.5 ct/kWh"))
    assert plant_of(typeset).electricity.price_per_mwh == -5


def test_oil_is_weighed_by_its_own_density_and_leaves_the_gas_alone():
    plant = plant_of(WHOLE)
    assert plant.fuel.density_kg_m3 == 0.78
    assert plant.oil.price_per_kg == pytest.approx(0.95 / 0.84)
    assert plant.oil.max_kg_s == pytest.approx(1200 * 0.84 / 3600)
    on_gas, on_oil = map(plant.boilers[1].fired_on, (Fuel.GAS, Fuel.OIL))
    assert on_oil.full_fire_per_s == pytest.approx(150 * 3.78541 * 0.84 / 3600)
    turndown = on_gas.full_fire_per_s / on_gas.low_fire_per_s
    assert on_oil.full_fire_per_s / on_oil.low_fire_per_s == pytest.approx(turndown)


def test_an_electrode_boiler_needs_its_power_or_its_steam_and_no_gas():
    (boiler,) = plant_of(SITE + POWER).boilers
    assert boiler.fuel is Fuel.ELECTRICITY
    assert boiler.steam_max_kg_s == pytest.approx(0.99 * 4700 / 2336.3, rel=1e-3)
    assert boiler.steam_min_kg_s == pytest.approx(0.02 * boiler.steam_max_kg_s)
    assert (boiler.startup_min, boiler.cold_startup_min) == (2, 30)
    by_output = edited(SITE + POWER, ('power_at_max = "4.7 MW"', 'steam_max = "19.8 MW"'))
    assert plant_of(by_output).boilers[0].power_at_max_kw == pytest.approx(20_000)


@pytest.mark.parametrize(
    ("keys", "part"),
    [("", 0.314), ('cold_startup = "10 min"', 0.936), ('cold_after = "none"', 0.04)],
)
def test_an_electrode_boilers_starting_power_follows_the_time_of_its_cold_start(keys, part):
    (boiler,) = plant_of(SITE + POWER + keys).boilers
    assert boiler.power_starting_kw == pytest.approx(part * 4700, rel=2e-3)


@pytest.mark.parametrize(
    ("bar", "keys"),
    [
        (2, ""),
        (10, ""),
        (40, ""),
        (10, 'cold_startup = "15 min"'),
        (4, "pressure_rise_bar_min = 1"),
    ],
)
def test_an_electrode_boilers_starting_power_is_all_that_a_cold_start_takes(bar, keys):
    plant = plant_of(edited(SITE, ("10 bara", f"{bar} bara")) + POWER + keys)
    (boiler,) = plant.boilers
    needed_kj = vessel_of(boiler, plant.pressure).heat_from_cold_kj
    assert needed_kj <= boiler.power_starting_kw * 60 * boiler.cold_startup_min
    assert list(physics_notes(plant)) == []


def test_an_oil_boilers_efficiency_is_on_the_oils_heating_value():
    text = edited(DUAL, ('oil_at_max = "150 USgal/h"', 'fuel = "oil"'))
    (boiler,) = plant_of(SITE + text[text.index("[oil]") :]).boilers
    assert boiler.fuels == (Fuel.OIL,)
    assert boiler.oil_at_max_kg_s == pytest.approx(8 / 3.6 * 2336.3 / 0.94 / 42_600, rel=1e-3)


@pytest.mark.parametrize("text", [HYBRID, WHOLE, SITE + POWER], ids=["hybrid", "all", "no gas"])
def test_a_plant_is_stored_whole(text):
    plant = plant_of(text)
    assert plant_from_json(plant_as_json(plant)).model_dump() == plant.model_dump()


@pytest.mark.parametrize(
    ("text", "old", "new", "fault"),
    [
        (HYBRID, POWER_TABLE, "", "boiler 4 takes electricity"),
        (HYBRID, "standby_gas_kg_s = 0.0014", "oil_at_max_kg_s = 0.13", "oil: is missing"),
        (HYBRID, 'fuel = "electricity"', "", 'write fuel = "electricity"'),
        (HYBRID, '"electricity"', '"electric"', "fuel: must be 'gas', 'oil' or 'electricity'"),
        (
            HYBRID,
            "fee_per_mwh = 16",
            "max_kw = 100",
            "max_kw: is below every boiler's minimum (110)",
        ),
        (HYBRID, "[header]", "[header]\ngas_min_kg_s = 1", "all the boilers together (0.2555)"),
        (HYBRID, "power_at_max_kw = 4730", "power_at_max_mw = 4.7", 'power_at_max = "4.7 mw"'),
        (HYBRID, "price_per_mwh = 80", "price_per_kwh = 0.08", 'price = "0.08 /kwh"'),
        (HYBRID, "fee_per_mwh", "fees_per_mwh", "did you mean fee_per_mwh?"),
        (HYBRID, "[electricity]", "[electricty]", "did you mean electricity?"),
        (WHOLE, "1,200 l/h", "20 l/h", "oil: max: is below every boiler's minimum"),
        (WHOLE, "150 USgal/h", "150 GPH", "a gallon can be US or imperial"),
        (WHOLE, "150 USgal/h", "150 l", 'must be like "650 l/h"'),
        (WHOLE, "oil_at_max =", "oil_at_maks =", "did you mean oil_at_max?"),
        (WHOLE, "16 €/MWh", "$16/MWh", "fee: must be in the plant's currency, EUR, not '$16/MWh'"),
        (WHOLE, "0.95 /l", "0.95 CHF per l", "price: must be in the plant's currency, EUR"),
        (WHOLE, "16 €/MWh", "16 USD/kg", 'fee: must be like "80 /MWh"'),
        (WHOLE, "-€5/MWh", "5 t", "electricity.period 1: price: must be like"),
        (WHOLE, "[5, 6]", "[5, 13]", "electricity.period 1: months: must be at most 12"),
        (WHOLE, '5/MWh"', '5/MWh"\n[[electricity.period]]\nhours = "Mon"', "period 2: needs"),
        (WHOLE, "months =", "month =", "did you mean months?"),
        (WHOLE, 'type = "electrode"', 'type = "electrode"\nfuel = "gas"', 'be "electricity"'),
        (WHOLE, '"4.7 MW"', '"4.7 MW"\nefficiency_lhv = 99', "no use for an electric boiler"),
        (WHOLE, 'power_at_max = "4.7 MW"', "", 'or power_at_max = "4.7 MW"'),
    ],
    ids=lambda value: value[:24],
)
def test_one_mistake_is_one_fault_that_says_what_to_do(text, old, new, fault):
    with pytest.raises(InputError) as caught:
        plant_of(edited(text, (old, new)))
    assert fault in str(caught.value)
    assert "\n" not in str(caught.value)


def test_at_the_price_that_check_gives_the_electric_boiler_breaks_even(checked):
    said = checked(HYBRID)
    assert "cheaper than Shell 1's while electricity costs less than 32.63 EUR/MWh" in said
    assert "Note" not in said
    plant = load_plant(CONFIG / "hybrid-plant.toml")
    shell, *_, electrode = (
        full_load_cost_per_t(plant.priced(0.45, 48.63), b) for b in plant.boilers
    )
    assert electrode == pytest.approx(shell, abs=0.01)


def test_check_shows_each_fuel_in_its_own_unit(checked):
    said = checked(WHOLE)
    assert "4,700 kW electricity" in said
    assert "567.8 l/h oil" in said
    assert "gas" not in checked(SITE + POWER).lower()


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("fee_per_mwh = 16", "max_kw = 150", "Electrode can never start"),
        ("fee_per_mwh = 16", "max_kw = 900\nother_load_max_kw = 850", "No electric boiler can run"),
        ("price_per_mwh = 80", "price_per_mwh = 0.08", "Is that for a MWh, and not a kWh?"),
        ("price_per_mwh = 80", 'price = "8 /kWh"', 'If that is in cents, write "8 ct/kWh"'),
        ("fee_per_mwh = 16", "co2_kg_per_mwh = 0.4", "co2_kg_per_mwh is 0.4. Is that for a MWh"),
        ("= 4730", "= 473", "Is its power in kW"),
        ("[header]", "[carbon]\nprice_per_t = 80\n[header]", "see co2_kg_per_mwh"),
        ("[header]", "[oil]\nprice_per_m3 = 950\n[header]", "[oil] has no use"),
    ],
)
def test_check_notes_what_is_doubtful(checked, old, new, note):
    assert note in checked(edited(HYBRID, (old, new)))


@pytest.mark.parametrize(
    ("name", "column", "options", "per_unit", "key"),
    [
        ("Electrode", "Power (MW)", [], 1000, "power_at_max_kw"),
        ("Dual", "Oil (l/h)", ["--fuel", "oil"], 0.84 / 3600, "oil_at_max_kg_s"),
    ],
)
def test_identify_fits_a_boiler_on_its_own_fuel(
    tmp_path, capsys, name, column, options, per_unit, key
):
    text = edited(WHOLE, ("4.7 MW", "30 MW"))
    (plant := tmp_path / "plant.toml").write_text(text, encoding="utf-8")
    boiler = next(b.fired_on(b.fuels[-1]) for b in plant_of(text).boilers if b.name == name)
    loads = boiler.steam_max_kg_s * np.random.default_rng(1).uniform(0.3, 1.0, 48)
    logged = [1.05 * boiler.fuel_curve.fuel_per_s(kg_s) / per_unit for kg_s in loads]
    rows = (f"{1_767_600_000 + 3600 * n},{loads[n]},{logged[n]}" for n in range(len(loads)))
    (log := tmp_path / "log.csv").write_text("\n".join([f"time,steam_kg_s,{column}", *rows]))
    main(["identify", str(log), "--plant", str(plant), "--boiler", name, "--json", *options])
    found = json.loads(capsys.readouterr().out)
    assert found[key] == pytest.approx(1.05 * boiler.full_fire_per_s, rel=1e-3)
    assert f"{key} = " in found["plant_file"]
    assert "gas" not in json.dumps(found)
