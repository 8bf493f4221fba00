"""The paper's baseline schedules, on boilers that cool."""

import pytest

from controller.study.paper.schedules import by_efficiency, every_boiler
from drivers.points import Mode
from tests.controller.schedule.cases import case_and_problem, midway, shell_plant
from tests.controller.schedule.exact import OFF, ON, STANDBY


def shell_2(schedule, state, needed_in, **tables):
    demand_kg_s = [1.0] * needed_in + [4.0] * (16 - needed_in)
    forms = case_and_problem(shell_plant(**tables), demand_kg_s, [])
    return schedule(midway(*forms, [(ON, 0), state, (OFF, 0)])[1]).steps[0].modes[1]


@pytest.mark.parametrize(
    ("state", "steps_ahead"),
    [((OFF, 0, 0), 12), ((OFF, 0, 1), 12), ((OFF, 0, 2), 1), ((STANDBY, 0), 1), ((ON, 0), 2)],
)
def test_a_boiler_is_called_when_a_step_later_would_be_too_late(state, steps_ahead):
    assert shell_2(by_efficiency, state, steps_ahead) is Mode.ON
    assert shell_2(by_efficiency, state, steps_ahead + 1) is Mode.OFF


def test_a_rule_keeps_a_boiler_warm_and_first_runs_one_that_is_off():
    named = {"keep_warm": ["Shell 2"]}
    assert shell_2(by_efficiency, (ON, 0), 16, rules=named) is Mode.STANDBY
    assert shell_2(by_efficiency, (OFF, 0), 16, rules=named) is Mode.ON
    assert shell_2(by_efficiency, (ON, 0), 16, rules={"warm_spare": True}) is Mode.STANDBY


def test_with_every_boiler_on_a_cold_one_is_called_at_once():
    assert shell_2(every_boiler, (OFF, 0, 0), 16) is Mode.ON
