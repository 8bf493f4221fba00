import json
import pickle
import re
from pathlib import Path

import pytest

from controller.errors import InputError
from controller.plant.file.control_needs import control_faults, control_notes
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant
from drivers.points import HEADER
from drivers.profiles.layout import Ratings, units_of
from drivers.profiles.schema import Profile
from tests.controller.plant.sites import BURNER, PLC, TRANSMITTER, edited, plant_text

TCP = 'url = "modbus://127.0.0.1:15020"'
SERIAL = 'url = "rtu:///dev/ttyUSB0", baud = 9600, parity = "even"'
OPCUA = 'url = "opc.tcp://127.0.0.1:14840", security = "none"'
GAUGE = f'{TCP}, unit = 100, profile = "example-transmitter"'
MINE = 'profile = "maps/mine.toml"'
ON_MODBUS, ON_OPCUA = f"{TCP}, unit = 1, {MINE}", f'{OPCUA}, node = "A", {MINE}'


@pytest.fixture
def load(tmp_path):
    def load(profile, *boilers, header=GAUGE, encoding="utf-8", newline="\n", **keys):
        (tmp_path / "maps").mkdir(exist_ok=True)
        boilers = boilers or [ON_OPCUA if "[opcua]" in profile else ON_MODBUS]
        files = {"maps/mine.toml": profile, "plant.toml": plant_text(header, *boilers, **keys)}
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding, newline=newline)
        return load_plant(tmp_path / "plant.toml")

    return load


@pytest.fixture
def faults(load, tmp_path):
    def faults(*arguments, **keys):
        with pytest.raises(InputError) as caught:
            load(*arguments, **keys)
        return str(caught.value).replace(f"{tmp_path}/", "").splitlines()

    return faults


def test_a_plant_knows_its_devices_points_and_its_profiles_files(load, tmp_path):
    plant = load(BURNER, ON_MODBUS, f'{OPCUA}, node = "B", profile = "example-plc"')
    first, second = (plant.points(boiler.name) for boiler in plant.boilers)
    assert plant.points(HEADER) == {"alive", "pressure_bar"}
    assert (first - second, second - first) == ({"gas_kg_s", "fault_code"}, {"steam_kg_s"})
    assert {"mode", "remote", "alive", "firing_setpoint_pct"} < second
    assert plant.profile_paths == (tmp_path / "maps" / "mine.toml",)


def test_a_plant_without_pressure_control_uses_the_steam_set_point(load):
    plant = load(PLC, header=f"{TCP}, unit = 100", pressure=False)
    points = plant.points(plant.boilers[0].name)
    assert {name for name in points if "setpoint" in name} == {"steam_setpoint_kg_s"}


def test_a_volume_of_gas_is_weighed_by_the_plants_fuel(load):
    plant = load(edited(BURNER, ("ft3/h", "m3/h")))
    name = plant.boilers[0].name
    [gas] = [point for point in plant.links[name].points(name) if point.name == "gas_kg_s"]
    assert gas.value(3600) == pytest.approx(plant.fuel.density_kg_m3)


@pytest.mark.parametrize("profile", [BURNER, PLC], ids=["modbus", "opcua"])
@pytest.mark.parametrize("short", [True, False])
def test_a_plant_travels_with_its_profiles(load, tmp_path, profile, short):
    plant = load(profile)
    (tmp_path / "maps" / "mine.toml").unlink()
    text = plant.model_dump_json(by_alias=True, exclude_defaults=True)
    tables = json.loads(text)
    if not short:
        link = plant.boilers[0].link
        tables["boiler"][0]["link"] = json.loads(link.model_dump_json())
    for copy in (Plant.model_validate(tables, strict=False), pickle.loads(pickle.dumps(plant))):
        assert (copy, copy.links) == (plant, plant.links)
    assert load(edited(profile, ("timeout_s = ", "timeout_s = 1"))).links != plant.links


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("path", [r'"maps\mine.toml"', r'"maps\\mine.toml"', r"'.\maps\mine.toml'"])
def test_files_saved_on_windows_are_the_same_plant(load, encoding, path):
    profile = edited(BURNER, ("Example burner", "Süd"), ("ft3/h", "ft³/h"))
    link = f"{TCP}, unit = 1, profile = {path}"
    assert load(profile, link, encoding=encoding, newline="\r\n") == load(profile)


@pytest.mark.parametrize(
    ("profile", "old", "new", "fault"),
    [
        (BURNER, "format = 1", "format = 2", "format: 2 is from a newer Boilerhouse"),
        (BURNER, "word_order", "wordorder", "modbus: wordorder: unknown key; did you mean word_"),
        (BURNER, "[point.flame]", "[point.flam]", "point: flam: unknown key; did you mean flame?"),
        (BURNER, "[point.heartbeat]", "[point.reset]", "point: reset: unknown key"),
        (BURNER, "address_base = 40001", "", "modbus: address_base: is missing"),
        (BURNER, "= 30003", "= 30000", "point: fault_code.address: is out of range"),
        (BURNER, "= 30003", "= 50003", "point: fault_code.address: must look like"),
        (BURNER, "= 30003", "= 30012", "point: gas_kg_s: overlaps fault_code"),
        (BURNER, "= 40103", "= 40101", "point: heartbeat: overlaps firing_setpoint_pct"),
        (BURNER, "= 40101", "= 30101", "point: firing_setpoint_pct: is written, so must be a hold"),
        (BURNER, "= 40101", "= 40101\neeprom = true", "point: firing_setpoint_pct.eeprom: a comm"),
        (BURNER, "= 40101", '= 40101\ntype = "float32"', "point: firing_setpoint_pct.type: would"),
        (BURNER, '"psig"', '"psi"', 'point: pressure_bar.unit: must say gauge or absolute: "psig"'),
        (BURNER, '"ft3/h"', '"kW"', "point: gas_kg_s.unit: must be one of kg/s, "),
        (BURNER, "bit = 15", "bit = 16", "point: locked_out.bit: is past the end of a uint16"),
        (BURNER, '"20-54"', '"54-20"', "point: mode.starting: must list whole numbers and rising"),
        (BURNER, '"20-54"', '"20-60"', "point: mode: gives the code 60 two meanings"),
        (BURNER, 'on = ["60-62"]', "", "point: mode.on: is missing"),
        (BURNER, "= 32767", "= 70000", "point: firing_pct.no_value: 70000 does not fit a uint16"),
        (BURNER, "inverted = true", 'inverted = "yes"', "point: remote.inverted: must be true or"),
        (BURNER, '"toggle"', '"constant"', "watchdog: value: is missing"),
        (BURNER, '"toggle"', '"nothing"', "point: heartbeat: has no use"),
        (PLC, ", no = 2", "", "point: run: is written, so needs both yes and no"),
        (
            PLC,
            'path = "Boilers/{node}/Status/Flame"',
            'id = "ns=3;s=F"',
            "point: flame.id: must le",
        ),
        (PLC, "\nstarting =", "\n# ", "point: starting: is missing, and needed where there is no"),
        (PLC, "value = 999", "value = 40000", "watchdog: value: does not fit"),
    ],
    ids=lambda value: value[:30] if len(value) < 200 else "",
)
def test_one_mistake_in_a_profile_is_named_with_its_file(faults, profile, old, new, fault):
    link, line = faults(edited(profile, (old, new)))
    assert re.fullmatch(
        r"plant.toml: boiler 1 .*link.profile: 'maps/mine.toml' cannot be used", link
    )
    assert line.startswith(f"maps/mine.toml: {fault}")


def test_a_watchdog_that_any_request_feeds_needs_a_flag_that_takes_control(faults):
    profile = edited(BURNER, ('"toggle"', '"any-request"'), ("[point.heartbeat]\naddress", "#"))
    assert "take_over: is missing" in faults(profile)[1]


@pytest.mark.parametrize(
    ("profile", "keys", "fault"),
    [
        (PLC, {"pressure": False}, "has no demand_kg_s, which a plant without [pressure] needs"),
        (edited(BURNER, ("40101\nscale = 0.1", "40101\nscale = 0.001")), {}, "cannot hold 0 to"),
        (edited(BURNER, ("40101\nscale = 0.1", "40101\nscale = 10")), {}, "moves in steps of 12.5"),
        (edited(BURNER, ("= 60 ", "= 5 ")), {}, "watchdog's 5 s are less than 3 scans"),
        (
            edited(BURNER, ("= 60 ", "= 8 "), ("spacing_s = 0.005", "read_back_s = 3")),
            {},
            "and read_back_s (3)",
        ),
        (BURNER, {"header": f"{TCP}, unit = 9, {MINE}"}, "has a boiler's points"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 99 else "",
)
def test_a_profile_that_lacks_what_its_plant_needs_is_refused(faults, profile, keys, fault):
    [line] = faults(profile, **keys)
    assert re.match(rf"plant.toml: .*: link.profile: .*{re.escape(fault)}", line)


NO_HEARTBEAT = ("[point.heartbeat]\naddress", "#")
NO_WATCHDOG = [("[watchdog]", ""), ('fed_by = "toggle"', ""), ("timeout_s = 60", ""), NO_HEARTBEAT]
BY_STEAM = {"pressure": False, "header": f"{TCP}, unit = 9"}
TAKES_STEAM = edited(
    BURNER,
    ("firing_setpoint_pct", "steam_setpoint_kg_s"),
    ("40101\nscale = 0.1\nlow_fire_pct = 20", '40101\nunit = "kg/h"'),
)


@pytest.mark.parametrize(
    ("profile", "keys", "fault"),
    [
        (BURNER, BY_STEAM, "has no steam_setpoint_kg_s, which a plant without [pressure] needs"),
        (edited(PLC, ("\nfiring_setpoint_pct", "\n#")), {}, "has no firing_setpoint_pct"),
        (edited(PLC, ("\nrun =", "\n#")), {}, "has no run"),
        (edited(BURNER, ('"toggle"', '"nothing"'), NO_HEARTBEAT), {}, "has no watchdog, so its fi"),
        (edited(BURNER, *NO_WATCHDOG), {}, "has no watchdog, so its firing rate"),
        (edited(TAKES_STEAM, *NO_WATCHDOG), BY_STEAM, "has no [watchdog]"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 99 else "",
)
def test_a_profile_that_lacks_what_control_needs_can_only_be_watched(load, profile, keys, fault):
    [line] = control_faults(load(profile, **keys))
    assert line.startswith(f"boiler 1 (Shell 1): link.profile: {fault}")


def test_a_firing_rate_is_never_excused_its_watchdog(faults):
    [line] = faults(edited(BURNER, *NO_WATCHDOG), f"{ON_MODBUS}, control_without_watchdog = true")
    assert "link.control_without_watchdog: is only for a boiler that holds its own pressure" in line


def test_a_steam_set_point_may_be_declared_to_have_no_watchdog(load):
    plant = load(edited(TAKES_STEAM, ('"toggle"', '"nothing"'), NO_HEARTBEAT), **BY_STEAM)
    assert list(control_notes(plant)) == [
        "Shell 1 has no watchdog: it keeps our last commands until someone selects local control."
    ]


def test_pressure_control_needs_the_headers_pressure(faults):
    meter = edited(TRANSMITTER, ("pressure_bar", "demand_kg_s"), ("barg", "t/h"))
    assert faults(meter, f"{TCP}, unit = 1", header=f"{TCP}, unit = 9, {MINE}") == [
        "plant.toml: header: link.profile: has no pressure_bar, which a plant with [pressure] needs"
    ]


def test_two_boilers_never_share_a_command(faults):
    profile = edited(PLC, ("{node}/Remote/Request", "Request"))
    [line] = faults(profile, ON_OPCUA, ON_OPCUA.replace('"A"', '"B"'))
    assert "its run is Shell 1's too" in line


@pytest.mark.parametrize(
    ("links", "fault"),
    [
        ([f'{TCP}, unit = 1, profile = "maps/Mine.TOML"'], "did you mean 'maps/mine.toml'?"),
        ([f'{OPCUA}, profile = "zzz"'], "examples: example-burner, example-io-enable, "),
        ([f"{TCP}, unit = 1, profile = 3"], "must be a file's name in quotes"),
        ([ON_OPCUA], "its profile is for Modbus"),
        ([f'{OPCUA}, profile = "example-plc"'], "an OPC UA link needs node"),
        (['url = "rtu:///dev/ttyUSB0", unit = 1'], "a serial link needs baud and needs parity"),
        (['url = "rtu://COM3", unit = 1'], "must look like rtu:///dev/ttyUSB0"),
        ([f"{TCP}, unit = 1, baud = 9600"], "a Modbus link takes no baud"),
        ([f"{SERIAL}, unit = 0"], "needs a unit from 1 to 247"),
        ([f"{SERIAL}, unit = 1", f"{SERIAL}, unit = 2, stop_bits = 2"], "must have the same baud"),
        (['url = "rtu+tcp://127.0.0.1:15020", unit = 1'], "must have the same kind of url"),
    ],
)
def test_a_link_that_cannot_work_is_one_fault(faults, links, fault):
    [line] = faults(BURNER, *links)
    assert fault in line


def test_the_manual_has_every_key_word_and_unit_of_a_profile_and_no_other_key():
    text = (Path(__file__).parents[4] / "docs" / "profiles.md").read_text(encoding="utf-8")
    schema = Profile.model_json_schema()
    keys = {key for table in [schema, *schema["$defs"].values()] for key in table["properties"]}
    words = re.findall(r'"([\w-]+)"', " ".join(re.findall(r'"enum": \[.*?\]', json.dumps(schema))))
    units = [unit for name in keys for unit in units_of(name, Ratings())]
    wanted = {*keys, *words, *units} - {"enum"}
    assert [w for w in wanted if not re.search(rf'[`"\[]{re.escape(w)}[`"\].]', text)] == []
    cells = " ".join(re.findall(r"(?m)^\| (`[^|]+)\|", text))
    listed = set(re.findall(r"`(\w+)`", cells))
    assert listed - wanted == {"baud", "parity", "stop_bits", "url", "read_bit", "written_bit"}
