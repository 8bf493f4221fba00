"""Every start and stop is in the log once, as what it was."""

import pytest

from tests.controller.operations.night import Night
from tests.support import paper_plant

UNCALLED = "Not called by the supervisor."
PLANT = paper_plant(schedule={"horizon_steps": 3})


def moves(night, boiler):
    return [
        (e.what, e.text) for e in night.log("start", "stop", "call lapsed") if e.boiler == boiler
    ]


def by_hand(night, name, run):
    night.house.command(name, {"run": run})


@pytest.fixture
def steady(tmp_path):
    night = Night(tmp_path, PLANT, [1.8] * 9, ["B2", "B3"])
    night.run(seconds=6)
    return night


@pytest.fixture
def short(tmp_path):
    """Its second scan calls one start."""
    return Night(tmp_path, PLANT, [2.6] * 9, ["B2", "B3"])


def test_a_called_start_is_logged_with_its_reason_and_is_still_shown_after_a_restart(short):
    short.run(seconds=8)
    (done,) = short.status.done
    short.restart(2000)
    short.run(seconds=2)
    assert short.status.done == (done,)
    assert moves(short, done.boiler) == [("start", done.reason)]
    assert done.reason.startswith("The plan must cover 2.99 kg/s at 00:20")
    (restart,) = short.log("restarted")
    assert restart.text == "The service runs again. Its last scan was at 2026-01-05 00:00:06."


@pytest.mark.parametrize("written", [False, True])
def test_a_kill_just_after_a_call_makes_no_second_start(short, written):
    short.run(seconds=2)
    stored, short.deaf = short.cycle.memory, not written
    (call,) = short.run(seconds=2).calls
    short.write_history()
    short.kill(memory=stored)
    short.deaf = False
    short.run(seconds=10)
    assert short[call.boiler].mode.fired
    assert [what for what, _ in moves(short, call.boiler)] == ["start"]


def test_advice_is_no_start_until_someone_follows_it(short):
    short.commanding = False
    short.run(seconds=8)
    (name,) = (b.name for b in short.status.boilers if b.run and b.mode == "off")
    assert moves(short, name) == []
    by_hand(short, name, True)
    short.run(seconds=4)
    text = f"{UNCALLED} It started on site, while the supervisor only advised."
    assert moves(short, name) == [("start", text)]
    short.restart()
    short.run(seconds=2)
    assert short.status.done == ()


def test_a_call_that_was_never_followed_is_said_to_have_lapsed(short):
    short.deaf = True
    (call,) = short.run(seconds=4).calls
    short.commanding = False
    short.run(seconds=124)
    lapsed = ("call lapsed", "It was called to start at 00:00:02, but is off.")
    assert moves(short, call.boiler)[1:] == [lapsed]


def test_a_call_that_is_taken_back_from_a_boiler_that_never_started_is_no_stop(short):
    short.deaf = True
    (call,) = short.run(seconds=4).calls
    short.run(seconds=126)
    why = "It was called to start at 00:00:02, but is off. It is barred after a failed start."
    assert moves(short, call.boiler)[1:] == [("call lapsed", why)]


@pytest.mark.parametrize(
    ("remote", "text"), [(1, "It dropped out."), (0, "It stopped under local control.")]
)
def test_a_stop_that_we_did_not_call_says_so(steady, remote, text):
    steady.forced = {"B2": {"mode": 0, "remote": remote}}
    steady.run(seconds=6)
    assert moves(steady, "B2") == [("stop", f"{UNCALLED} {text}")]


def test_a_stop_behind_a_lost_link_is_given_the_time_within_which_it_fell(steady):
    steady.silent = {"B2"}
    steady.run(seconds=40)
    steady.silent, steady.forced = set(), {"B2": {"mode": 0}}
    steady.run(seconds=4)
    text = "It stopped between 00:00:04 and 00:00:46, while it could not be read."
    assert moves(steady, "B2") == [("stop", f"{UNCALLED} {text}")]


def test_a_start_while_the_service_was_down_is_logged_once(steady):
    by_hand(steady, "B1", True)
    for down_s in 3600, 4:
        steady.restart(down_s)
        steady.run(seconds=2)
    text = "It started between 00:00:04 and 01:00:06, while the service was down."
    assert moves(steady, "B1") == [("start", f"{UNCALLED} {text}")]
