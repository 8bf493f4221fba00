"""Guard: from each requested command to the nearest one that breaks no limit."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from controller.control.guard.relief import Relief
from controller.control.limits import is_out, may_change_call, reach, recent_setpoints
from controller.control.state.boiler import BoilerState
from controller.control.state.command import Call, Cause, Command, InForce, StandingCommand
from controller.control.state.commitment import Commitment
from controller.control.state.plant import PlantState
from controller.plant.command_style import OwnControl
from controller.plant.reserve import Reserve
from drivers.points import Mode

_NOTCHES = 100  # To a droop. A trim that crept would be written and stored anew in each scan.
_EASED_S = 240.0


class Guarded(NamedTuple):
    state: PlantState
    """With the new commands in force."""
    commands: Mapping[str, Command]
    calls: tuple[Call, ...]
    below_low_fire: bool


def guard(
    state: PlantState, commitment: Commitment, requested: Sequence[Command]
) -> tuple[Guarded, InForce]:
    """Its memory reaches it through the state, where the estimate has brought it up to date."""
    relief, too_many = None, set()
    if pressure := state.header.pressure:
        relief = Relief(pressure, Reserve.of(state.setup.plant), commitment.coming_kg_s)
        staying = [b for b, request in zip(state.boilers, requested, strict=True) if request.run]
        too_many = relief.to_stop(staying, state.time_s) if state.commanding else set()

    boilers, calls = list(state.boilers), []
    for index, (boiler, request) in enumerate(zip(state.boilers, requested, strict=True)):
        if not boiler.report.answers:
            continue
        sheds = boiler.must_shed and boiler.controllable and boiler.command.run
        if sheds:
            command = _relieved(state, boiler, Command(False, boiler.spec.steam_min_kg_s), True)
        elif relief and relief.pressure.high and boiler.controllable:
            may_run = boiler.command.run or relief.allows_a_start(boilers)
            cut_kg_s = relief.cut_to_kg_s(boiler, state.boilers, state.time_s)
            cut = Command(request.run and may_run, min(cut_kg_s, boiler.allowance.most_kg_s))
            command = _relieved(state, boiler, cut, boiler.name in too_many)
        else:
            command = approve(state, boiler, _safe(boiler, request))
        if command.run != boiler.command.run and state.commanding:
            cause = Cause.HIGH_PRESSURE if boiler.name in too_many else None
            if sheds:
                cause = Cause.POWER_CAP
            elif command.run and commitment.for_pressure[index]:
                cause = Cause.LOW_PRESSURE
            command = command._replace(forced_s=state.time_s) if cause else command
            calls.append(Call(boiler.name, command.run, cause))
        if boiler.spec.has_standby or boiler.style.holds_header:
            command = _completed(state, boiler, command, request.standby)
        boilers[index] = boiler.under(command)

    guarded = Guarded(
        state._replace(boilers=tuple(boilers)),
        {boiler.name: boiler.command.bare for boiler in boilers if boiler.report.answers},
        tuple(calls),
        relief is not None and relief.is_below_low_fire(boilers),
    )
    commands = {boiler.name: boiler.command for boiler in boilers}
    return guarded, InForce(commands, sum(boiler.supply_kg_s for boiler in boilers))


def approve(state: PlantState, boiler: BoilerState, request: Command) -> StandingCommand:
    """A start or a stop needs its permissives, and a set-point stays within its reach."""
    command, now_s = boiler.command, state.time_s
    if request.run != command.run and may_change_call(state, boiler):
        command = _called(command, request.run, now_s)
    setpoint_kg_s, superseded = command.setpoint_kg_s, recent_setpoints(state, boiler)
    wanted_kg_s = request.steam_setpoint_kg_s
    if not (boiler.is_within_its_allowance or wanted_kg_s < boiler.allowance.most_kg_s):
        wanted_kg_s = boiler.allowance.most_kg_s
    at_rest = (
        wanted_kg_s == setpoint_kg_s or wanted_kg_s < setpoint_kg_s == boiler.spec.steam_min_kg_s
    )
    if math.isfinite(wanted_kg_s) and not at_rest:
        setpoint_kg_s = boiler.style.nearest_kg_s(
            boiler.spec, reach(state, boiler).clip(wanted_kg_s)
        )
    if setpoint_kg_s == command.setpoint_kg_s:
        return (
            command if superseded == command.superseded else command._replace(superseded=superseded)
        )
    superseded = (*superseded, (now_s, command.setpoint_kg_s))
    return command._replace(setpoint_kg_s=setpoint_kg_s, delivered=False, superseded=superseded)


def _completed(
    state: PlantState, boiler: BoilerState, command: StandingCommand, standby: bool
) -> StandingCommand:
    """With standby, unless it must be off, and with a pressure set-point within its limits."""
    spec, pressure = boiler.spec, state.header.pressure
    if boiler.controllable:
        may = spec.has_standby and not (boiler.must_be_off or boiler.unfed or is_out(state, boiler))
        command = command._replace(standby=standby and may and not boiler.record.retiring)
    if pressure and boiler.style.holds_header and boiler.style.modulated:
        header_bar, part = pressure.band.setpoint_bar, command.setpoint_kg_s / spec.steam_max_kg_s
        own = OwnControl.of(spec, header_bar)
        notch_bar = own.droop_bar / _NOTCHES
        trim_bar = notch_bar * round(boiler.record.trim_bar / notch_bar)
        bar = own.setpoint_for_bar(part, header_bar + trim_bar - _eased_bar(state))
        command = command._replace(pressure_bar=bar)
    return command


def _eased_bar(state: PlantState) -> float:
    """After an on/off burner's purge, the others bring the header back from below.

    At full fire they would overshoot its switch, and so put it out again and again.
    """
    on_line = [boiler for boiler in state.boilers if boiler.mode is Mode.ON]
    if state.demand.kg_s <= sum(boiler.spec.steam_min_kg_s for boiler in on_line):
        return 0.0  # It has to cycle.
    eased_bar = 0.0
    for boiler in on_line:
        if boiler.own and boiler.spec.has_one_output and not boiler.report.cycling:
            left = 1 - (state.time_s - boiler.report.flame.relit_s) / _EASED_S
            eased_bar = max(eased_bar, left * boiler.own.droop_bar)
    return eased_bar


def _safe(boiler: BoilerState, request: Command) -> Command:
    """A boiler that we cannot control keeps the command that it has."""
    command = boiler.command
    if boiler.ignores_its_setpoint and boiler.style.modulated:
        # Near enough to cause no bump when it follows again, and far enough to show it.
        # A burner with two fires has no such set-point: only its other fire can show it.
        steam_kg_s, away_kg_s = boiler.report.output_kg_s, 2 * boiler.tolerance_kg_s
        near_kg_s = min(max(command.setpoint_kg_s, steam_kg_s - away_kg_s), steam_kg_s + away_kg_s)
        return Command(command.run, near_kg_s)
    return request if boiler.controllable else command.bare


def _relieved(state: PlantState, boiler: BoilerState, cut: Command, stop: bool) -> StandingCommand:
    """High pressure and the cap on power override rate limits, minimum on-times and holds."""
    command, now_s, cut_kg_s = boiler.command, state.time_s, cut.steam_setpoint_kg_s
    if stop and command.run:
        command = _called(command, False, now_s)
    if command.setpoint_kg_s != cut_kg_s:
        superseded = ((now_s, cut_kg_s),)
        command = command._replace(setpoint_kg_s=cut_kg_s, delivered=False, superseded=superseded)
    return approve(state, boiler.under(command), Command(cut.run and not stop, cut_kg_s))


def _called(command: StandingCommand, run: bool, now_s: float) -> StandingCommand:
    return command._replace(run=run, run_changed_s=now_s, awaited=True)
