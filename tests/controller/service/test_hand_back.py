"""Boilers with no watchdog are enabled when we let go, on an I/O module written out by hand."""

import asyncio
import signal
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

from controller.control.cycle import Cycle
from controller.control.inputs import Inputs, Setup
from controller.control.orders import Action, Override
from controller.control.state.command import Command
from controller.forecast.learner import Learner
from controller.operations.operations import Operations
from controller.schedule.process import SolverProcess
from controller.service import hand_back
from controller.service.edits import retiring
from controller.service.files import Files
from controller.service.hand_back import HandBack
from controller.service.outputs import outputs
from controller.service.scan import Service
from drivers.clock import Clock
from drivers.fieldbus import Fieldbus
from tests.controller.plant.sites import edited
from tests.controller.service.site import Site
from tests.drivers.controllers import COIL, DISCRETE, INPUT
from tests.old_house import NAMES, TEXT, URL, IoModule, old_house
from tests.plantsim.plant import HandClock
from tests.processes import until
from tests.support import boilerhouse

AS_FOUND, ALL_ENABLED = [0, 1, 1, 1, 1], [0] * 5
WAIVER = "control_without_watchdog = true"


def order(action, boiler=None):
    return Override(1, action, "anna", 0.0, 4e9, boiler)


class Scans:
    """The core and the hand-back as the service has them, but that no other command is written."""

    def __init__(self, plant):
        self.plant, self.cycle, self.clock = plant, Cycle(Setup(plant)), HandClock()
        self.notes, self.orders = {}, ()
        self.hand_back = HandBack(lambda action, name, text: self.notes.update({name: text}))

    async def run(self, count):
        async with Fieldbus(self.plant.links, self.clock) as bus:
            for _ in range(count):
                self.clock.time_s += 2
                snapshot = await bus.read(30.0)
                inputs = Inputs(self.clock.time_s, snapshot, orders=self.orders)
                self.state = self.cycle.step(inputs).state
                self.hand_back.after_a_scan(bus, self.state, snapshot, 5.0)

    async def stop(self):
        await self.hand_back.at_a_stop(lambda state: state)


@pytest.fixture
async def module():
    async with IoModule() as peer:
        yield peer


async def test_a_stop_enables_each_boiler_at_its_own_set_point_within_its_limits(module):
    def raise_one(document):
        document["boiler"][1] |= {"own_setpoint_bar": 10.4, "pressure_max_bar": 10.201}

    scans = Scans(old_house(module.url, change=raise_one))
    await scans.run(2)
    assert module.writes == []
    await scans.stop()
    # 10.1 bar is 13,086.75 µA, and 10.201 bar is 13,187.75 µA, which must not be rounded up.
    assert (module.relays, module.microamperes) == (ALL_ENABLED, [13_087, 13_187])
    assert scans.notes == dict.fromkeys(NAMES, "Enabled, and left to its own pressure control.")


@pytest.mark.parametrize(
    "reason", ["booked out", "held off", "locked out", "under local control", "left the plant file"]
)
async def test_a_boiler_that_must_stay_off_is_not_enabled(module, reason):
    plant = old_house(module.url)
    scans = Scans(plant)
    actions = {"booked out": Action.OUTAGE, "held off": Action.HOLD_OFF}
    scans.orders = (order(actions[reason], "Boiler 3"),) if reason in actions else ()
    await scans.run(1)
    if reason == "left the plant file":
        scans.cycle.memory = scans.cycle.memory.after_an_edit(["Boiler 3"])
        await scans.run(1)
    module.put(DISCRETE, 5, int(reason == "locked out"))  # Since the last scan.

    def brought_up_to_date(state):
        if reason != "under local control":
            return state
        *others, third, fourth = state.boilers
        third = third._replace(report=third.report._replace(values={"remote": 0.0}))
        return state._replace(boilers=(*others, third, fourth))

    await scans.hand_back.at_a_stop(brought_up_to_date)
    assert module.relays == [0, 0, 1, 0, 0]
    assert scans.notes["Boiler 3"].endswith(f" {reason}.")


@pytest.mark.parametrize("cause", ["advise", "pressure lost"])
async def test_a_hand_back_while_running_enables_them_once(module, cause):
    scans = Scans(old_house(module.url))
    await scans.run(1)
    if cause == "advise":
        scans.orders = (order(Action.ADVISE),)
    else:
        module.put(INPUT, 0, 0)
    await scans.run(6)
    assert (module.relays, set(scans.notes)) == (ALL_ENABLED, set(NAMES))
    module.put(COIL, 2, 1)
    module.requests = []
    await scans.run(2)
    await scans.stop()
    assert module.writes == []


async def test_a_link_that_was_cut_for_a_while_starts_nothing(module):
    scans = Scans(old_house(module.url))
    await scans.run(1)
    await module.stop()
    await scans.run(5)
    await module.start()
    await scans.run(2)
    assert not scans.state.commanding
    await scans.run(40)
    assert (scans.state.commanding, module.writes) == (True, [])


@pytest.mark.parametrize(("advising", "relays"), [(False, ALL_ENABLED), (True, AS_FOUND)])
async def test_a_start_with_no_pressure_enables_them_unless_we_advise(module, advising, relays):
    module.put(INPUT, 0, 0)
    scans = Scans(old_house(module.url))
    scans.orders = (order(Action.ADVISE),) * advising
    await scans.run(3)
    assert module.relays == relays


async def test_a_stop_outlasts_a_second_signal_and_waits_for_a_module_that_comes_back(module):
    scans = Scans(old_house(module.url))
    await scans.run(1)
    await module.stop()
    stopping = asyncio.create_task(scans.stop())
    await asyncio.sleep(0.15)
    stopping.cancel()
    await module.start()
    await asyncio.wait([stopping])
    assert (stopping.cancelled(), module.relays) == (True, ALL_ENABLED)


async def test_a_stop_gives_up_at_its_deadline_and_says_so(module, monkeypatch):
    monkeypatch.setattr(hand_back, "DEADLINE_S", 0.3)
    scans = Scans(old_house(module.url))
    await scans.run(1)
    answer = module.answer
    module.answer = lambda request: request[:5] if request[0] == 5 else answer(request)
    await scans.stop()
    assert module.relays == AS_FOUND
    assert scans.notes["Boiler 3"].startswith("Not seen to be enabled")


def test_every_scans_pressure_set_point_is_rounded_inward():
    [values] = outputs(old_house(), {"Boiler 1": Command(True, 1.0, False, 10.5)}).values()
    assert values["pressure_setpoint_bar"] == pytest.approx(10.49925)


async def test_a_boiler_whose_channels_pass_to_another_is_not_stopped_as_a_retired_one(module):
    def replace_the_first(document):
        first = document["boiler"][0]
        first |= {"name": "New", "command": "enable"}
        del first["pressure_min_bar"], first["pressure_max_bar"]
        first["link"]["profile"] = "example-io-enable"

    scans = Scans(plant := old_house(module.url))
    await scans.run(1)
    without = old_house(module.url, change=lambda document: document["boiler"].pop(0))
    assert [b.name for b in retiring(without, plant, scans.cycle.memory)] == ["Boiler 1"]
    assert (
        retiring(old_house(module.url, change=replace_the_first), plant, scans.cycle.memory) == ()
    )


@pytest.mark.long
async def test_a_crash_enables_them_too(module):
    files, operations = Files(old_house(module.url), None), Operations(Clock(speed=20))
    learner = Learner(files.plant, None)

    def troubles():
        if operations.scans == 3:
            raise ZeroDivisionError
        return {}

    with SolverProcess() as scheduler, pytest.raises(ZeroDivisionError):
        await Service(lambda: files, scheduler, operations, learner, None, troubles).run()
    assert module.relays == ALL_ENABLED


@asynccontextmanager
async def service_on(module, folder, *options):
    site = Site(folder, speed=5, text=TEXT.replace(URL, module.url))
    context = site.service(*options)
    process = context.__enter__()
    try:
        await until(lambda: site.logged(event="off", boiler="Boiler 4"))
        yield SimpleNamespace(site=site, process=process)
    finally:  # The module must go on answering meanwhile.
        await asyncio.to_thread(context.__exit__, None, None, None)


@pytest.mark.long
async def test_an_edit_enables_none_and_a_bad_one_is_refused_and_sigterm_enables_all(
    module, tmp_path
):
    async with service_on(module, tmp_path) as running:
        site = running.site
        site.edit('profile = "example-io-enable"', 'profile = "example-io-enable"\ntimeout_s = 3')
        await until(lambda: module.connections > 1)
        site.edit(WAIVER, "")
        [alarm] = await until(lambda: site.logged(alarm="plant_file"))
        assert "has no watchdog" in alarm["cause"]
        assert site.logged(event="enabled") == []
    assert module.relays == ALL_ENABLED
    sql = "SELECT boiler FROM actions WHERE action = 'enabled' ORDER BY boiler"
    assert [name for (name,) in site.query(sql)] == NAMES


@pytest.mark.long
async def test_a_kill_leaves_a_disabled_boiler_off(module, tmp_path):
    async with service_on(module, tmp_path) as running:
        running.process.send_signal(signal.SIGKILL)
        await asyncio.to_thread(running.process.wait)
    assert 1 in module.relays[:4]


@pytest.mark.long
async def test_advice_writes_nothing_even_at_its_stop(module, tmp_path):
    async with service_on(module, tmp_path, "--advise"):
        pass
    assert module.writes == []


@pytest.mark.long
def test_control_is_refused_where_the_plant_file_does_not_accept_the_risk(tmp_path):
    site = Site(tmp_path, text=edited(TEXT, (WAIVER, "")))
    result = boilerhouse("run", site.plant_file)
    assert result.returncode == 2
    assert "plant.toml: boiler 1 (Boiler 1): link.profile: has no watchdog" in result.stderr
    assert "can only be watched, with --advise" in result.stderr
