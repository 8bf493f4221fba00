"""The learnt forecast in closed loop, and on measured weeks."""

import json
import math

import pytest

from benchmarks.forecast import scores
from controller.cli.inputs import demand_file, history_file
from controller.schedule.process import SolverProcess
from controller.series import Series
from controller.study.case import Case
from controller.study.loop import ClosedLoop
from controller.study.strategies import OPTIMAL
from tests.controller.forecast.works import DAY_S, HOUR_S, MONDAY_S, changed, shifts
from tests.support import PAPER_PLANT, boilerhouse

START_S, SIX_S, END_S = (MONDAY_S + hours * HOUR_S for hours in (5, 6, 6.5))
TRUTH = shifts(MONDAY_S + DAY_S)


@pytest.fixture(scope="module")
def study(plant):
    """Gives what each scan decided. The history reaches past the study's end."""

    def study(truth, past):
        first = truth.times_s.index(START_S)
        demand = Series(truth.times_s[first:], truth.values[first:], truth.end_s)
        case = Case(plant, demand, None, END_S, on=["B1"], history=past)
        loop = ClosedLoop(case, OPTIMAL, scheduler)
        decided = ((d.commands, d.state.demand.kg_s, d.notices, d.request) for d in loop.run())
        return loop, {START_S + 30 * n: decision for n, decision in enumerate(decided)}

    with SolverProcess() as scheduler:
        yield study


@pytest.fixture(scope="module")
def monday(study):
    return study(TRUTH, TRUTH)


def test_boilers_are_on_line_in_time_for_a_shift_that_was_learnt(monday):
    loop, _ = monday
    assert loop.summary.starts == 2
    assert loop.summary.unserved_t < 0.05  # Unforeseen, 20 minutes' starting would leave 2 t.
    assert loop.take_warnings() == []


def test_a_study_is_the_same_up_to_now_whatever_comes_after(study, monday):
    other = changed(TRUTH, SIX_S, math.inf, lambda _: 0.5)
    (_, decisions), (_, others) = monday, study(other, other)
    assert min(time_s for time_s in decisions if decisions[time_s] != others[time_s]) == SIX_S


def test_a_history_that_overlaps_the_study_gives_only_its_past(study, monday):
    _, decisions = study(TRUTH, changed(TRUTH, START_S, math.inf, lambda _: 5.0))
    assert decisions == monday[1]


@pytest.mark.long
@pytest.mark.parametrize("name", ["campus", "process", "digester"])
def test_on_measured_weeks_it_is_no_worse_than_holding_the_last_value(plant, measured, name):
    past = history_file(measured / f"{name}-history.csv", plant)
    by_lead = scores(plant, past, demand_file(measured / f"{name}-week.csv", plant))
    assert {lead: s for lead, s in by_lead.items() if round(s.rms, 3) > 1} == {}
    # Further ahead, holding can chance on the same point of a day or of a batch.
    assert {lead: s for lead, s in by_lead.items() if lead <= 720 and s.absolute > 1.0005} == {}


@pytest.mark.long
@pytest.mark.timeout(900)
@pytest.mark.parametrize("name", ["campus", "process"])
def test_with_only_a_history_it_is_near_the_least_cost_and_beats_lead_lag(measured, tmp_path, name):
    done = boilerhouse(
        *("study", PAPER_PLANT, "--strategy", "optimal", "--strategy", "lead-lag"),
        *("--demand", measured / f"{name}-week.csv", "--history", measured / f"{name}-history.csv"),
        *("--out", tmp_path),
        timeout=850,
    )
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    ours, theirs = summary["strategies"]["optimal"], summary["strategies"]["lead-lag"]
    assert ours["cost"] <= 1.03 * summary["least_possible"]["cost"]
    assert ours["cost"] < theirs["cost"]
    assert ours["unserved_t"] - theirs["unserved_t"] <= 0.0003 * summary["demand_t"]
