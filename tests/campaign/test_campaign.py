"""A part of `make campaign`, and that its audit can fail."""

import json
import shlex
from dataclasses import replace

import pytest

from controller.control.commit import backstop
from controller.history import stored_memory
from controller.study.case import Case
from controller.study.scenario import Scenario
from controller.study.strategies import LEAD_LAG, OPTIMAL
from tests.audit import Record
from tests.campaign import judge
from tests.campaign.play import play
from tests.campaign.trials import trial
from tests.plantsim.kinds import DUAL_FUEL, ELECTRODE, plant_of
from tests.support import boilerhouse, gas_plant, series


@pytest.mark.parametrize("seed", range(2))
def test_a_seeded_plant_comes_through_its_faults(seed, tmp_path):
    failures = judge.judge(seed).failures
    assert not failures, f"seed {seed}: {trial(seed).write(tmp_path)}"


@pytest.mark.long
@pytest.mark.parametrize(
    "seed", [567, 604], ids=["load shifts to a slow boiler", "the gas supply is spent"]
)
def test_a_hybrid_plant_holds_its_header(seed):
    case = trial(seed).case
    assert not findings(judge.recovery, case, play(case, OPTIMAL))


@pytest.mark.long
@pytest.mark.parametrize("seed", [98, 211], ids=["a noisy first block", "a plant that is short"])
def test_no_sound_steam_meter_is_blamed(seed):
    case = trial(seed).case
    assert not findings(judge.alarms, case, play(case, OPTIMAL))


@pytest.mark.long
def test_the_files_of_a_trial_give_study_the_same_run(tmp_path):
    trials = (t for t in map(trial, range(999)) if t.prices_per_mwh and t.events)
    the_trial = next(
        t for t in trials if t.history_kg_s and t.noise_pct and len(t.document["boiler"]) < 4
    )
    _, *arguments = shlex.split(the_trial.write(tmp_path))
    assert boilerhouse(*arguments).returncode == 0
    summary = json.loads((tmp_path / "results" / "summary.json").read_text())
    truth = play(the_trial.case, OPTIMAL)
    rows = Record.read(tmp_path / "results" / "optimal.csv", the_trial.case.plant)
    assert summary["strategies"]["optimal"]["unserved_t"] == truth.unserved_t
    assert rows.gas == pytest.approx(truth.record.gas, abs=1e-6)


def case_of(*kg_s, events=()):
    demand, scenario = series(kg_s), Scenario.model_validate({"event": list(events)})
    return Case(gas_plant(tracking={"step_s": 30}), demand, demand, demand.end_s, scenario=scenario)


def findings(check, case, truth):
    return list(check(case, truth, set()))


def test_the_audit_finds_a_header_that_stays_low_and_steam_that_lead_lag_would_serve(monkeypatch):
    case = case_of(*[2.0] * 3, *[3.0] * 9)
    blind = replace(case, on=["Shell 1"], forecast=series([2.0] * 12))
    no_answer = [{"kind": "late_plans", "delay_s": 1e5}]
    blind = replace(blind, scenario=Scenario.model_validate({"event": no_answer}))
    with_it = play(blind, OPTIMAL)
    monkeypatch.setattr(backstop, "calls", lambda *_: (set(), None))
    without = play(blind, OPTIMAL)
    for check in (judge.recovery, judge.unserved):
        assert findings(check, case, without)
        assert not findings(check, case, with_it)


def test_the_audit_finds_a_late_stop_a_short_rest_and_a_false_alarm():
    case = case_of(*[2.6] * 14)
    truth = play(case, LEAD_LAG)
    assert not any(findings(c, case, truth) for c in (judge.calm, judge.limits, judge.alarms))
    truth.record.modes[260:264, truth.record.on[0].argmax()] = "off"
    truth.warnings.append(("", {"alarm": "flow_meter", "plant_time": "2026-01-05T01:00:00"}))
    assert all(findings(c, case, truth) for c in (judge.calm, judge.limits, judge.alarms))


def test_the_audit_finds_a_memory_that_leaves_something_out(monkeypatch):
    case, load = case_of(2.0, *[2.2] * 3), stored_memory.memory_from_json

    def forgetful(text):
        memory = load(text)
        return memory._replace(commit=memory.commit._replace(asked_on=None, next_plan_s=-1.0))

    monkeypatch.setattr(stored_memory, "memory_from_json", forgetful)
    assert findings(judge.rebuilding, case, play(case, OPTIMAL, shadowed=True))


def test_the_audit_finds_a_passed_cap_and_a_commanded_change_of_fuel():
    demand, step = series([3.0] * 2), {"kind": "other_load", "power_kw": 1000, "at_min": 10}
    plant = plant_of(ELECTRODE, DUAL_FUEL, price_per_mwh=0, max_kw=4000, other_load_max_kw=1000)
    case = Case(plant, demand, demand, demand.end_s, scenario=Scenario(event=[step]))
    truth = play(case, LEAD_LAG)
    assert not any(findings(c, case, truth) for c in (judge.limits, judge.supplies, judge.fuels))
    truth.record.power_kw[:24, 0] = 3400  # With 600 kW of other load, and 1,000 from row 20.
    assert findings(judge.supplies, case, truth) == [
        "electricity is 10.0% above its limit at minute 11.5"
    ]
    truth.written.add("on_oil")
    assert findings(judge.fuels, case, truth)
