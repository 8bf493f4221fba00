"""Plant files whose boilers share an I/O module."""

import pytest

from controller.errors import InputError
from controller.plant.file.control_needs import control_faults, control_notes
from controller.plant.file.load import load_plant
from controller.plant.file.stored import plant_as_json, plant_from_json
from tests.controller.plant.sites import edited
from tests.old_house import NAMES, TEXT, old_house
from tests.support import CONFIG

PRESSURE = (CONFIG / "profiles" / "example-io-pressure.toml").read_text("utf-8")
OFFSET, WAIVER = "{ discrete = 2, coil = 1, holding = 1 }", "control_without_watchdog = true"
REMOTE = '[point.remote]\ntable = "discrete"\naddress = 15\n'
HEARTBEAT = '[watchdog]\nfed_by = "counter"\n[point.heartbeat]\ntable = "holding"\naddress = 9\n'


@pytest.fixture
def load(tmp_path):
    def load(*edits, profile=PRESSURE):
        """Boilers 1 and 2 have this profile."""
        (tmp_path / "mine.toml").write_text(profile)
        text = edited(TEXT.replace("example-io-pressure", "mine.toml"), *edits)
        (tmp_path / "plant.toml").write_text(text)
        return load_plant(tmp_path / "plant.toml")

    return load


def test_the_old_house_can_be_controlled_and_stored():
    plant = old_house()
    assert plant.points("Boiler 3") == {"mode", "remote", "alive", "running", "run"}
    assert list(control_faults(plant)) == []
    assert list(control_notes(plant)) == [
        f"{name} has no watchdog: a clean stop enables it, but it can stay off if we die."
        for name in NAMES
    ]
    assert plant_from_json(plant_as_json(plant)).links == plant.links


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (OFFSET, "0", "link: duplicates that of boiler 1"),
        (OFFSET, "1", "its running (discrete 1) overlaps Boiler 1's locked_out; give each its own"),
        (OFFSET, "{ discrete = 2, holding = 1 }", "its run (coil 0) overlaps Boiler 1's run"),
        (OFFSET, "{ discrete = 2, coil = 1 }", "its pressure_setpoint_bar (holding 0) overlaps"),
        (
            "discrete = 4, coil = 2",
            "discrete = 4, coil = 4",
            "(coil 4) overlaps Boiler 3's run",
        ),
        (OFFSET, "-1", "link.offset: must be a whole number from 0 to 65535, or a table"),
        (OFFSET, "true", "link.offset: must be a whole number"),
        (OFFSET, "{ coils = 1 }", "link.offset.coils: unknown key; did you mean coil?"),
        (OFFSET, "65535", "its offset moves locked_out past the last address"),
        ('"example-io-header"', f'"example-io-header", {WAIVER}', "is for a boiler's link"),
    ],
)
def test_a_mistake_in_the_plant_file_is_named(load, old, new, fault):
    with pytest.raises(InputError) as caught:
        load((old, new))
    assert fault in str(caught.value)


@pytest.mark.parametrize(
    ("profile", "fault"),
    [
        (edited(PRESSURE, ("0.001", "0.1")), "moves in steps of 0.1 bar; to steer its load it ne"),
        (edited(PRESSURE, ("0.001", "0.0001")), "cannot hold 9.5 to 10.5 bar; check type, scale"),
        (edited(PRESSURE, ('"barg"', '"bar"')), "must say gauge or absolute"),
        (edited(PRESSURE, ("point.locked_out", "point.flame")), "locked_out: is missing, and need"),
        (
            PRESSURE + '[point.mode]\ntable = "input"\naddress = 9',
            "running: has no use beside",
        ),
        (
            PRESSURE + '[point.fault_code]\ntable = "input"\naddress = 0',
            "overlaps the header",
        ),
        (PRESSURE + "shared = true", "pressure_setpoint_bar.shared: unknown key"),
        (PRESSURE + HEARTBEAT, "control_without_watchdog: has no use, as Example I/O module"),
    ],
    ids=lambda value: value if len(value) < 99 else "",
)
def test_a_mistake_in_the_profile_is_named(load, profile, fault):
    with pytest.raises(InputError) as caught:
        load(profile=profile)
    assert fault in str(caught.value)


def test_a_selector_and_a_heartbeat_may_belong_to_the_whole_module(load):
    profile = f"{PRESSURE}{REMOTE}shared = true\n{HEARTBEAT}shared = true\n"
    plant = load((WAIVER, ""), (WAIVER, ""), profile=profile)
    assert list(control_faults(plant)) == []


@pytest.mark.parametrize(
    ("edits", "profile", "fault"),
    [
        ([(WAIVER, "")], PRESSURE, "would stay off if we died; to accept that, set control_with"),
        ([], PRESSURE.split("[point.pressure_set")[0], 'bar, which command = "pressure" needs'),
        ([("min_on_min", "standby_gas_kg_s = 0.001\nmin_on_min")], PRESSURE, "has no standby"),
        (
            [(WAIVER, ""), (WAIVER, "")],
            f'{PRESSURE}[watchdog]\nfed_by = "any-request"\n'
            '[point.take_over]\ntable = "coil"\naddress = 9',
            "a watchdog that its neighbours' polls would feed",
        ),
    ],
    ids=["no waiver", "no set-point", "no standby", "fed by polls"],
)
def test_what_only_control_needs_is_no_bar_to_watching(load, edits, profile, fault):
    plant = load(*edits, profile=profile)
    first, *_ = control_faults(plant)
    assert first.startswith("boiler 1 (Boiler 1): link.profile: ")
    assert fault in first
    assert f"`run` needs --advise, because of {first}." in control_notes(plant)


def test_check_is_told_where_enabling_every_boiler_could_pass_the_gas_limit(load):
    *_, last = control_notes(load(("[header]\n", "[header]\ngas_max_kg_s = 0.2\n")))
    assert last.endswith("can draw more than header.gas_max_kg_s (0.2).")
