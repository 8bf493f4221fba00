"""Quantities with their units, in any table of the plant file."""

import random
import tomllib

import pytest

from controller.errors import InputError
from controller.plant.file.faults import fields_of, inner_tables
from controller.plant.file.load import parse_plant
from controller.plant.file.measures import measure_of, stem_of
from controller.plant.file.stored import plant_as_json, plant_from_json
from controller.plant.schema import Plant
from tests.support import GAS_PLANT, gas_plant

TEXT = GAS_PLANT.read_text(encoding="utf-8")
# Gas of 0.76 kg/m³ and 11 kWh/m³. At 10 bar, steam takes 2,777.1 − 440.9 kJ/kg from 105 °C.
STEAM_KJ_KG = 2336.2


def document_with(table, key, value, *, keep=False):
    """The gas plant, with a key in place of the one that has its stem."""
    document = tomllib.loads(TEXT)
    document["fuel"]["higher_heating_value"] = "11 kWh/m3"
    keys = document["boiler"][0] if table == "boiler" else document.setdefault(table, {})
    for old in [old for old in keys if stem_of(old) in (key, stem_of(key)) and not keep]:
        del keys[old]
    keys[key] = value
    return document


def value_of(table, key, value):
    tables = parse_plant(document_with(table, key, value), "test").model_dump(by_alias=True)
    keys = tables["boiler"][0] if table == "boiler" else tables[table]
    return next(value for name, value in keys.items() if stem_of(name) == stem_of(key))


def faults_of(document):
    with pytest.raises(InputError) as caught:
        parse_plant(document, "test")
    return [line.removeprefix("test: ") for line in str(caught.value).splitlines()]


@pytest.mark.parametrize(
    ("table", "key", "spellings", "ours"),
    [
        ("rules", "reserve", "3.6 t/h|3,600 kg/hr|3 600 kg per hour|3.6 TPH|60kg/min", 1),
        ("rules", "reserve", "7,936.6 lb/hr|7937 PPH|7.937 klb/h|7937 lbs/h|7937 #/hr", 1),
        ("rules", "reserve", "1 MW|1,000 kW|3.412 MMBtu/h|3412 MBH|3.6 GJ/h", 1000 / STEAM_KJ_KG),
        (
            "rules",
            "reserve",
            "600 BHP|600 hp|20,700 lb/h from and at 212 °F|9389 kg/h F&A 100°C|20.085 MMBtu/hr",
            5886.4 / STEAM_KJ_KG,
        ),
        ("rules", "reserve_kg_s", "7.2 t/h", 2),
        ("header", "gas_max", "900 m3/h|900 m³/h|900 Nm³/h|31,783 scfh|529.7 SCFM", 0.19),
        ("header", "gas_max", "33.78 MMBtu/h|337.8 therms/h|9.9 MW HHV|8927 kW (net)", 0.19),
        ("pressure", "setpoint", "9 barg|9 bar(g)|9 bar gauge|9 barü|130.53 PSIG|0.9 MPag", 10.013),
        ("pressure", "setpoint", "10 bara|10 bar (abs)|145.04 psia|1,000 kPa absolute", 10),
        ("pressure", "high", "8%|8 percent", 8),
        ("pressure", "header", "353.15 ft³|10,000 litres", 10),
        ("fuel", "price", "0.55 /m3|0.55 EUR/m³|€0.55 per Nm3|1.5574 /ccf|15.574 /Mcf", 0.55),
        ("fuel", "price", "5 ct/kWh|50 €/MWh|13.889 /GJ|1.4654 /therm|14.654 /MMBtu", 0.55),
        ("fuel", "price", "55.45 /MWh LHV", 0.55),
        ("steam", "feedwater", "100 C|212 °F|212 deg F", 100),
        ("schedule", "shortfall_cost", "2 /kg|907.18 per klb", 2000),
        ("history", "keep", "2 weeks|336 h", 14),
        ("boiler", "min_off", "2 h|120 mins|7200 s|2 hours", 120),
        ("boiler", "running_cost", "240 /day|10 EUR/hr", 10),
        ("boiler", "pressure_rise", "29.008 psi/min", 2),
    ],
)
def test_a_quantity_is_read_in_its_usual_spellings(table, key, spellings, ours):
    values = {text: value_of(table, key, text) for text in spellings.split("|")}
    assert values == pytest.approx(dict.fromkeys(values, ours), rel=2e-4)


def test_a_curves_points_have_their_units():
    curve = value_of("boiler", "gas_curve", [["3.6 t/h", "270 m3/h"]])
    assert curve == (pytest.approx((1.0, 0.057)),)


@pytest.mark.parametrize(
    ("table", "key", "value", "cause"),
    [
        ("pressure", "setpoint", "150 psi", "must say gauge or absolute, as psig or psia"),
        ("pressure", "setpoint", "9,5 barg", "write 1.25, not 1,25"),
        ("pressure", "setpoint", "1 psig", "must be at least 1.2; '1 psig' is 1.0822 bar absolute"),
        ("pressure", "setpoint", 10, "a plain number goes under setpoint_bar, in bar absolute"),
        ("rules", "reserve", "1,250 t/h", "can be read in two ways; write 1250 or 1.250"),
        ("rules", "reserve", "8.000 kg/h", "can be read in two ways; write 8000 or 8.0000"),
        ("rules", "reserve", "20 Mlb/h", "M can mean a thousand or a million"),
        ("rules", "reserve", "20 MBtu/h", "M can mean a thousand or a million"),
        ("rules", "reserve", "2 tons/h", "a ton can be short, long or metric"),
        ("rules", "reserve", "900 m3/h", 'must be like "8 t/h"'),
        ("header", "gas_max", "9 MW", "must end in HHV or LHV"),
        ("fuel", "price", "0.65 USD/therm", "in the plant's currency, EUR, not '0.65 USD/therm'"),
        ("boiler", "min_off", "20 m", "m or M alone can mean minutes"),
        ("boiler", "min_off", "-2 h", "must be at least 0; '-2 h' is -120 min"),
        ("boiler", "steam_max", "1 t/h", "must be at least steam_min_kg_s (0.44); '1 t/h' is 0.27"),
        ("boiler", "gas_curve", ["4 t/h"], "must be pairs of steam and gas"),
    ],
)
def test_a_bad_quantity_is_one_fault_at_the_key_as_it_was_written(table, key, value, cause):
    [fault] = faults_of(document_with(table, key, value))
    assert fault.split(": ")[1] == key
    assert cause in fault


def test_a_fault_names_the_other_key_as_it_was_written():
    assert faults_of(document_with("boiler", "steam_min", "9 t/h")) == [
        "boiler 1 (Shell 1): steam_max_kg_s: must be at least steam_min ('9 t/h'), not 2.22"
    ]


def test_both_forms_of_a_key_are_refused():
    assert faults_of(document_with("boiler", "min_off", "2 h", keep=True)) == [
        "boiler 1 (Shell 1): min_off: says what min_off_min does; keep one of them"
    ]


def test_normal_and_standard_volumes_are_not_mixed():
    document = document_with("header", "gas_max", "30,000 scfh")
    document["fuel"]["higher_heating_value"] = "11 kWh/Nm3"
    [fault] = faults_of(document)
    assert fault.startswith("fuel: is measured in Nm3, at 0 °C, and also in Sm3 or ft3")


@pytest.mark.parametrize(
    ("old", "new", "hint"),
    [
        ("steam_max_kg_s = 2.22", "steam_max_t_h = 8", 'as in steam_max = "8 t/h"'),
        ("steam_max_kg_s = 2.22", "steam_mx_kg_h = 8000", 'as in steam_max = "8000 kg/h"'),
        ("steam_max_kg_s = 2.22", "steam_max_bhp = 600", 'as in steam_max = "600 bhp"'),
        ("steam_max_kg_s = 2.22", 'stem_max = "8 t/h"', "did you mean steam_max?"),
        ("steam_max_kg_s = 2.22", 'rating = "8 t/h"', "did you mean steam_max?"),
        ("setpoint_bar = 10", "setpoint_psig = 150", 'as in setpoint = "150 psig"'),
        ("setpoint_bar = 10", "setpoint_atu = 9", "setpoint_bar? That is in bar absolute"),
        ("price_per_m3 = 0.45", "price_per_therm = 0.65", 'as in price = "0.65 /therm"'),
        ("min_off_min = 20", "min_off_h = 2", 'as in min_off = "2 h"'),
        ("[fuel]", '[fuel]\nfeedwater = "90 C"', "belongs under [steam] or [boiler.physics]"),
        ("[fuel]", '[fuel]\nheating_value = "11 kWh/m3"', "value or lower_heating_value?"),
    ],
)
def test_a_hint_never_changes_a_numbers_unit_unsaid(old, new, hint):
    [fault] = faults_of(tomllib.loads(TEXT.replace(old, new, 1)))
    assert fault.endswith(hint)


def test_no_key_is_another_keys_stem():
    def clashes(model):
        stems = [stem_of(key) for key in fields_of(model)]
        own = [stem for stem in stems if stems.count(stem) > 1]
        return own + [stem for _, inner, _ in inner_tables(model) for stem in clashes(inner)]

    assert clashes(Plant) == []


def test_a_file_with_every_number_in_its_keys_own_unit_is_the_same_plant():
    def with_units(table):
        if isinstance(table, list):
            return list(map(with_units, table))
        if not isinstance(table, dict):
            return table
        plain = {key: with_units(value) for key, value in table.items() if not measure_of(key)}
        return plain | {
            stem_of(key): f"{value} {measure.unit.removeprefix('currency')}"
            for key, value in table.items()
            if (measure := measure_of(key))
        }

    plant = parse_plant(with_units(tomllib.loads(TEXT)) | {"outage": []}, "test")
    assert plant == gas_plant()
    assert plant_from_json(plant_as_json(plant)) == plant


def test_any_value_under_a_stem_gives_a_plant_or_a_fault():
    rng = random.Random(1)
    parts = ["1", "0", "1e999", "-", ",", ".", "000", " ", "/", "t", "h", "BHP", "psig", "%", "$"]
    others = [True, [], {}, [[1, 2]], float("nan"), 10**400, "none", "", "\n", "1 t/h\n2"]
    keys = [
        *(("boiler", key) for key in ("steam_max", "gas_curve", "standby_gas", "turndown", "type")),
        *(("fuel", key) for key in ("price", "density", "density_kg_m3", "higher_heating_value")),
        *(("pressure", "setpoint"), ("steam", "feedwater"), ("units", "gas")),
    ]
    causes = []
    for _ in range(150):
        value = rng.choice([*others, *("".join(rng.choices(parts, k=3)) for _ in others)])
        try:
            parse_plant(document_with(*rng.choice(keys), value), "test")
        except InputError as error:
            causes += str(error).splitlines()
    assert causes
    assert [c for c in causes if not c.startswith("test: ") or "object at" in c] == []
