"""Boilers from their nameplates, plants without links, and what the new keys need of each other."""

import json
import re
import tomllib
from argparse import Namespace

import pytest

from controller.cli import check
from controller.errors import InputError
from controller.operations.units import plant_units, units_of
from controller.plant.file.load import load_plant, parse_plant
from controller.plant.file.stored import plant_as_json, plant_from_json
from controller.plant.file.translation import Translation
from tests.support import CONFIG, boilerhouse, gas_plant

US_PLANT = CONFIG / "us-plant.toml"
US = US_PLANT.read_text(encoding="utf-8")
ONE = "[[boiler]]".join(US.split("[[boiler]]")[:2])
UK = """
plant = { name = "Laundry", timezone = "Europe/London", currency = "GBP" }
fuel = { price = "4.5 p/kWh", higher_heating_value = "39.2 MJ/m³" }
steam = { feedwater = "85 °C", pressure = "10 bar g" }

[[boiler]]
name = "No. 1"
type = "Shell"
steam_max = "5,000 kg/hr F&A 100°C"
turndown = "3 to 1"
efficiency_hhv = 82
"""
GERMAN = """
plant = { name = "Molkerei", timezone = "Europe/Berlin", currency = "EUR" }
fuel = { price = "0.50 €/Nm³", lower_heating_value = "10 kWh/Nm³" }
steam = { feedwater = "103 °C" }
pressure = { setpoint = "12 barü" }

[[boiler]]
name = "Kessel 1"
type = "water tube"
steam_max = "6500 kW"
turndown = "1:5"
efficiency_lhv = { 20 = 0.93, 50 = 0.955, 100 = 0.95 }
"""


def plant_of(text):
    return parse_plant(tomllib.loads(text), "test", needs_links=False)


def faults_of(load, *arguments, **options):
    with pytest.raises(InputError) as caught:
        load(*arguments, **options)
    return [line.partition(": ")[2] for line in str(caught.value).splitlines()]


def cost_per_h(plant, gas_kg_s):
    return 3600 * gas_kg_s * plant.fuel.price_per_kg


def test_600_horsepower_at_81_8_percent_cost_159_60_an_hour(tmp_path):
    (tmp_path / "plant.toml").write_text(ONE, encoding="utf-8")
    # 20.085 MMBtu/h make this much at 150 psig from 227 °F, which takes 1,000.3 Btu/lb.
    rows = "".join(f"2026-01-05T00:{minute}:00,20078.5\n" for minute in ("00", "30"))
    (tmp_path / "demand.csv").write_text(f"time,steam lb/h\n{rows}")
    result = boilerhouse(
        "plan", tmp_path / "plant.toml", "--demand", tmp_path / "demand.csv", "--json"
    )
    assert json.loads(result.stdout)["cost"] == pytest.approx(159.60, abs=0.005)


def test_a_british_rating_from_and_at_is_less_actual_steam():
    plant = plant_of(UK)
    [boiler] = plant.boilers
    # 5,000 kg/h × 2,257 kJ/kg are 3,134.6 kW, and at 11 bar steam takes 2,780.7 − 356.7 kJ/kg.
    assert 3600 * boiler.steam_max_kg_s == pytest.approx(5000 * 2257 / 2424, rel=2e-4)
    assert cost_per_h(plant, boiler.gas_at_max_kg_s) == pytest.approx(3134.6 / 0.82 * 0.045, 1e-4)
    units = plant_units(plant)
    assert [unit.name for unit in units] == ["kg/h", "kW", "barg", "t", "kWh", "l/h", "kW"]
    assert units.gas.text(boiler.gas_at_max_kg_s) == "3,823 kW"


def test_a_german_table_on_the_lower_value_is_met_at_each_load():
    plant = plant_of(GERMAN)
    [boiler] = plant.boilers
    costs = [cost_per_h(plant, gas) for _, gas in boiler.fuel_curve.corners]
    assert costs == pytest.approx(
        [kw / 10 * 0.5 for kw in (1300 / 0.93, 3250 / 0.955, 6500 / 0.95)]
    )
    assert (boiler.efficiency, boiler.cold_startup_min) == (0.95, 90)
    assert plant_from_json(plant_as_json(plant)) == plant


def test_radiation_is_added_to_a_table_that_leaves_it_out():
    plant = plant_of(US)
    therms = [cost_per_h(plant, gas) / 0.65 for _, gas in plant.boilers[1].fuel_curve.corners]
    table = {0.25: 0.82, 0.5: 0.817, 0.75: 0.81, 1.0: 0.801}  # Of 167.377 therm/h.
    wanted = [167.377 * (load / part + 0.01 / 0.801) for load, part in table.items()]
    assert therms == pytest.approx(wanted, rel=1e-5)


def test_one_efficiency_loses_the_same_radiation_at_low_fire():
    [boiler] = plant_of(ONE).boilers
    assert boiler.gas_at_min_kg_s / boiler.gas_at_max_kg_s == pytest.approx(0.01 + 0.99 / 10)


def test_two_fires_and_one_output_have_no_corners():
    assert plant_of(GERMAN + 'command = "low-high"').boilers[0].gas_curve_kg_s is None
    [boiler] = plant_of(GERMAN.replace('"1:5"', "1")).boilers
    assert (boiler.has_one_output, boiler.gas_curve_kg_s) == (True, None)


def test_a_key_in_either_form_overrides_its_types_default():
    [boiler] = plant_of(ONE + 'min_off_min = 5\nstartup = "3 h"\nstandby_gas = "none"').boilers
    assert (boiler.min_off_min, boiler.cold_startup_min, boiler.has_standby) == (5, 180, False)
    [boiler] = plant_of(ONE + 'cold_after = "none"').boilers
    assert (boiler.cold_startup_min, boiler.has_standby) == (None, False)


def test_a_measured_line_replaces_the_nameplates_curve():
    measured = 'gas_at_min = "150 Nm3/h"\ngas_at_max = "720 Nm3/h"'
    [boiler] = plant_of(GERMAN + measured).boilers
    assert (boiler.gas_curve_kg_s, boiler.gas_at_max_kg_s) == (None, pytest.approx(0.2 * 0.78))


def test_no_standby_is_assumed_where_the_profile_cannot_command_it():
    link = 'link = { url = "modbus://127.0.0.1", unit = 1, profile = "example-burner" }'
    [boiler] = plant_of(ONE + link).boilers
    assert (boiler.has_standby, boiler.cold_startup_min) == (False, 120)


@pytest.mark.parametrize(
    ("text", "old", "new", "fault"),
    [
        (UK, "efficiency_hhv", "efficiency", "boiler 1 (No. 1): efficiency: must say its basis"),
        (UK, "= 82", "= 104", "boiler 1 (No. 1): efficiency_hhv: must be from 40% to 100%"),
        (UK, "= 82", '= "82,5%"', 'boiler 1 (No. 1): efficiency_hhv: must be like "81.8%"'),
        (UK, "= 82", "= { 90 = 50, 100 = 90 }", "efficiency_hhv: would give more steam for less"),
        (UK, "= 82", "= 82\nefficiency_lhv = 91", "efficiency_lhv: says what efficiency_hhv does"),
        (UK, "= 82", '= 82\nradiation = "50%"', "(No. 1): radiation: must be at most 10"),
        (UK, 'turndown = "3 to 1"', 'steam_min = "6 t/h"', "must be at least steam_min ('6 t/h')"),
        (UK, "efficiency_hhv", "efficiency_hv", "did you mean efficiency_hhv or efficiency_lhv?"),
        (UK, 'type = "Shell"', "", "boiler 1 (No. 1): type: is missing"),
        (UK, '"Shell"', '"locomotive"', 'boiler 1 (No. 1): type: must be "fire-tube" or'),
        (UK, "turndown", "turn_down", "turn_down: unknown key; did you mean turndown?"),
        (UK, '"3 to 1"', "0.25", "boiler 1 (No. 1): turndown: must be from 1 to 50"),
        (UK, ', pressure = "10 bar g"', "", "steam: pressure: is missing. Without [pressure]"),
        (UK, "10 bar g", "10 bar", "steam: pressure: '10 bar': must say gauge or absolute"),
        (UK, "85 °C", "220 °C", "steam: feedwater: must be below the steam's 184 °C"),
        (UK, "4.5 p/kWh", "0.9 /l", "fuel: density: is missing, and a liquid fuel needs it"),
        (ONE, "[fuel]", '[fuel]\ndensity = "2 kg/m3"', "fuel: higher_heating_value: is missing"),
    ],
    ids=lambda text: text[-20:],
)
def test_one_mistake_in_a_nameplate_is_one_fault(text, old, new, fault):
    [line] = faults_of(plant_of, text.replace(old, new))
    assert fault in line


@pytest.mark.parametrize("text", [US, UK, GERMAN], ids=["US", "UK", "German"])
def test_check_shows_what_it_assumed_as_lines_that_leave_nothing_to_assume(text, tmp_path, capsys):
    (tmp_path / "plant.toml").write_text(text, encoding="utf-8")
    check.main(Namespace(plant=tmp_path / "plant.toml"))
    document = tomllib.loads(text)
    tables = {f"[{name}]": table for name, table in document.items()}
    tables |= {table["name"]: table for table in document["boiler"]}
    for owner, lines in re.findall(r"Assumed for (.*):\n((?:  .*\n)+)", capsys.readouterr().out):
        tables[owner].update(tomllib.loads(lines))
    spelt_out = parse_plant(document, "test", needs_links=False)
    # What is left is how a value that was written is read.
    assert [each for each in Translation(document).assumed if type(each.value) is not str] == []
    for ours, theirs in zip(spelt_out.boilers, plant_of(text).boilers, strict=True):
        numbers = {key: value for key, value in theirs if isinstance(value, float)}
        assert {key: getattr(ours, key) for key in numbers} == pytest.approx(numbers, rel=2e-3)


def test_only_what_reaches_no_device_does_without_links():
    plant = load_plant(US_PLANT, needs_links=False)
    assert plant.points("Boiler 1") >= {"firing_setpoint_pct", "standby"}
    assert [fault.partition(", and")[0] for fault in faults_of(load_plant, US_PLANT)] == [
        "header: link: is missing",
        *(f"boiler {n} (Boiler {n}): link: is missing" for n in (1, 2, 3)),
    ]


def test_the_console_has_the_plants_units_unless_it_has_its_own():
    plant = plant_of(US + '[console]\nsteam_unit = "t/h"\n[units]\nsteam = "klb/h"')
    console = units_of(plant)
    names = [unit.name for unit in (console.steam, console.gas, console.pressure)]
    assert names == ["t/h", "therm/h", "psig"]
    assert plant_units(plant).steam.text(plant.boilers[0].steam_max_kg_s) == "20.079 klb/h"


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"droop_pct": 3}, 'droop_pct: has a use only with command = "pressure" or "enable"'),
        ({"command": "enable", "pressure_max": "9.5 barg"}, "pressure_max: has a use only with"),
        ({"command": "pressure", "pressure_min_bar": 10.6}, "pressure_min_bar: must not be above"),
        ({"command": "pressure", "pressure_max_bar": 9.4}, "pressure_max_bar: must not be below"),
        ({"command": "pressure", "pressure_max_bar": 11}, "pressure_max_bar: is 10% above the"),
        ({"command": "enable", "droop_pct": 18}, "own_setpoint_bar: is by default 9% above the"),
        ({"command": "enable", "own_setpoint": "8.5 bara"}, "own_setpoint: is 15% below the"),
    ],
)
def test_a_boilers_own_control_must_suit_its_command_and_the_header(keys, fault):
    [line] = faults_of(gas_plant, boilers={"Coil": keys})
    assert line.startswith(f"boiler 4 (Coil): {fault}")


def test_any_command_but_steam_needs_a_header_pressure():
    assert faults_of(plant_of, UK + 'command = "enable"') == [
        'boiler 1 (No. 1): command: "enable" needs a [pressure] table'
    ]


def test_only_a_boiler_with_standby_can_be_kept_warm():
    assert faults_of(gas_plant, rules={"keep_warm": ["Coil"], "warm_spare": True}) == [
        "rules: keep_warm: 'Coil' has no standby_gas_kg_s to keep it warm",
        "rules: warm_spare: needs a boiler with standby_gas_kg_s",
    ]
    assert plant_of(US + '[rules]\nkeep_warm = ["Boiler 2"]\nwarm_spare = true').rules.warm_spare


def test_the_realistic_plant_is_the_gas_plant_with_convex_curves_and_cold_starts():
    plant = load_plant(CONFIG / "realistic-plant.toml")
    for ours, straight in zip(plant.boilers, gas_plant().boilers, strict=True):
        rates = [segment.fuel_per_steam for segment in ours.fuel_curve.segments]
        assert (ours.fuel_curve.line, rates) == (straight.fuel_curve.line, sorted(rates))
    assert [b.has_standby and bool(b.cold_after_min) for b in plant.boilers] == [1, 1, 1, 0]
