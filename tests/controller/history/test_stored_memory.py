"""The core's memory in its stored format."""

import json
import math
from dataclasses import fields, is_dataclass

import numpy as np
import pytest
from structlog.testing import capture_logs

from controller.control.memory import Memory
from controller.control.orders import Action, Override
from controller.history.records import Segment
from controller.history.stored_memory import memory_as_json, memory_from_json
from controller.history.writer import History
from tests.controller.control.rig import Rig
from tests.controller.history.recording import change, query
from tests.processes import wait_until
from tests.support import START_S, gas_plant, series

# The next scan reads, or looks up, all of these anew.
NOT_STORED = {
    *("values", "age_s", "load_kg_s", "held_kg_s", "by_fuel_kg_s", "cycling", "failed_meters"),
    *("forecast", "prediction", "forecast_kg_s", "master", "drift_kg_s"),
}


def marked(value, marks):
    """With another number in each place that has one, so that no default can pass for it."""
    if hasattr(value, "_fields"):
        return value._make(marked(part, marks) for part in value)
    if is_dataclass(value):
        return type(value)(*(marked(getattr(value, f.name), marks) for f in fields(value)))
    if isinstance(value, dict):
        return {key: marked(part, marks) for key, part in value.items()}
    if isinstance(value, tuple):
        return tuple(marked(part, marks) for part in value)
    if isinstance(value, bool):
        return not value
    return next(marks) + 0.5 if isinstance(value, float) else value


def plain(value):
    if hasattr(value, "_fields"):
        return {
            name: plain(part) for name, part in value._asdict().items() if name not in NOT_STORED
        }
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    if isinstance(value, tuple):
        return [plain(part) for part in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


@pytest.fixture(scope="module")
def memory():
    rig = Rig(gas_plant(), series([2.6]), ["Shell 1", "Shell 3"], settled=True)
    rig.scheduler_fails = True
    rig.order(Override(1, Action.EXTRA_DEMAND, "anna", START_S, START_S + 600, None, 0.2))
    rig.run(seconds=30)
    return rig.cycle.memory


def test_every_field_of_every_stage_comes_back(memory):
    before = marked(memory, iter(range(10_000)))
    after = memory_from_json(memory_as_json(before))
    assert plain(after) == plain(before)
    assert after.dispatch.drift_kg_s == before.dispatch.drift_kg_s


def test_keys_and_alarms_of_another_release_are_passed_over(memory):
    content = json.loads(memory_as_json(memory)) | {"a_later_key": 1}
    content["alarms"].append({"key": "gone", "boiler": None, "holds": True, "since_s": 0})
    content["stations"]["Shell 1"]["conditions"].append("gone")
    assert plain(memory_from_json(json.dumps(content))) == plain(memory)


@pytest.mark.parametrize(
    "row", ["''", "'{\"time_s\": 17'", "'{\"stations\": 7}'", "X'FFFE00'", "7"]
)
def test_a_memory_that_cannot_be_read_costs_nothing_else_of_the_history(state, row):
    change(state, f"UPDATE state SET memory = {row}")
    with capture_logs() as lines, History(state) as history:
        assert history.memory is None
        assert not any(history.troubles.values())
    assert [line["event"] for line in lines] == [
        "the stored timers and counters are lost, and begin anew"
    ]
    assert not list(state.glob("damaged-*"))
    assert query(state, "SELECT count(*) FROM scans") == [(180,)]


def test_a_number_that_is_not_finite_comes_back(memory):
    odd = memory._replace(guard=memory.guard._replace(supply_kg_s=math.inf))
    assert memory_from_json(memory_as_json(odd)).guard.supply_kg_s == math.inf


def test_the_keys_of_the_first_release_are_still_written(memory):
    content = json.loads(memory_as_json(memory))
    assert content["header"].keys() == content["stations"]["Shell 1"]["watch"]["pulse"].keys()
    assert content["header"].keys() == {"count", "moved_s"}


def test_a_memory_that_cannot_be_written_is_an_alarm_and_not_the_writers_end(plant, tmp_path):
    unfit = Memory()._replace(alarms="no alarms")
    with History(tmp_path) as history:
        history.record(Segment(START_S, plant, None, unfit))
        wait_until(lambda: "alarms" in history.troubles["history"])
        history.record(Segment(START_S, plant, None, Memory()))
    assert query(tmp_path, "SELECT count(*) FROM segments") == [(1,)]
