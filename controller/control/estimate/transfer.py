"""The standing command as a new report leaves it: delivered, answered, or matched to the boiler.

Matching is the bumpless transfer. We command what the boiler is doing, so that it has nothing to
change when it obeys.
"""

from controller.control.state.boiler import BoilerState
from controller.control.state.command import ANSWER_WITHIN_S, StandingCommand
from controller.control.times import NEVER_S
from controller.plant.life_cycle import Phase
from drivers.points import Mode


def delivered(boiler: BoilerState, prompt_s: float) -> StandingCommand:
    """A change counts from when it reaches the boiler, so a late one delays the next.

    One that shows within `prompt_s` is taken to have arrived when it was given.
    """
    command, report = boiler.command, boiler.report
    if command.delivered or not command.superseded:
        return command
    arrived = report.answers and (report.held_kg_s is None or boiler.is_set_to(report.held_kg_s))
    *older, (until_s, earlier_kg_s) = command.superseded
    until_s = max(until_s, boiler.record.read_s - prompt_s * arrived)
    return command._replace(delivered=arrived, superseded=(*older, (until_s, earlier_kg_s)))


def answered(boiler: BoilerState, written: bool, link_is_back: bool) -> StandingCommand:
    """A call is awaited until the mode follows it, or the boiler turns out not to be ours."""
    command, report, now_s = boiler.command, boiler.report, boiler.record.read_s
    follows = report.mode is not None and report.mode.fired == command.run
    not_ours = not report.remote or report.mode is Mode.LOCKED_OUT
    if not written or (report.answers and (follows or not_ours)):
        return command._replace(awaited=False)
    if link_is_back and now_s - command.run_changed_s <= ANSWER_WITHIN_S:
        return command._replace(run_changed_s=now_s)  # It may only now have heard the call.
    return command


def is_held(boiler: BoilerState) -> bool:
    """Whether the boiler holds our command, and does as it says."""
    report = boiler.report
    follows = abs(report.output_kg_s - boiler.command.setpoint_kg_s) <= boiler.tolerance_kg_s
    holds = report.held_kg_s is not None and boiler.is_set_to(report.held_kg_s)
    return boiler.phase is Phase.ON_LINE and follows and holds


def matched(boiler: BoilerState, step_s: float) -> StandingCommand:
    """A call that may still be on its way stands: the mode that was read before it is no news."""
    command, now_s, load_kg_s = boiler.command, boiler.record.read_s, _present_load_kg_s(boiler)
    # Whoever had it before may have just used up its rate limit. Pressure cannot wait that out.
    if command.matched_s == NEVER_S and boiler.style.meters_out_steam:
        command = command._replace(frozen_until_s=now_s + step_s)
    if abs(load_kg_s - command.setpoint_kg_s) > boiler.spec.move_kg_s + 1e-6:
        command = command._replace(superseded=())  # The boiler has moved on without us.
    command = command._replace(setpoint_kg_s=load_kg_s, matched_s=now_s)
    if command.awaited and now_s - command.run_changed_s <= ANSWER_WITHIN_S:
        return command
    fired = boiler.mode is not None and boiler.mode.fired
    standby = boiler.mode is Mode.STANDBY
    return command._replace(run=fired, run_changed_s=NEVER_S, awaited=False, standby=standby)


def _present_load_kg_s(boiler: BoilerState) -> float:
    spec, report = boiler.spec, boiler.report
    load_kg_s, held_kg_s = report.steam_kg_s, report.held_kg_s
    if report.mode is not Mode.ON or load_kg_s is None:
        return spec.steam_min_kg_s
    # The set-point that it holds says the same as its meter, without the noise.
    if held_kg_s is not None and abs(held_kg_s - load_kg_s) <= boiler.tolerance_kg_s / 2:
        load_kg_s = held_kg_s
    return boiler.style.nearest_kg_s(spec, spec.in_range(load_kg_s))
