"""What can be told of a boiler that fires by its own pressure controller or switch.

Its burner goes out whenever it has pressure enough, and its controller may then report it off, or
have no more to show than a contact. It has failed only if it stays out while the header calls for
its steam.
"""

from collections.abc import Mapping
from typing import NamedTuple

from controller.control.estimate.signals import lagged
from controller.control.state.boiler import BoilerState, Flame
from controller.plant.command_style import OwnControl
from controller.plant.life_cycle import start_s
from drivers.points import RUNNING, STANDBY, Mode

_RELIGHTS_WITHIN_S = 180.0  # A purge, a trial for ignition, and one more of each.
_LONGEST_CYCLE_S = 1200.0  # Where nothing tells whether it is enabled.
_COOLS_TO_CUT_IN_S = 3600.0  # After so long a rest it lights when enabled, whatever the header.
_RESPONSE_S = 20.0


class Setting(NamedTuple):
    """What a boiler's controller is going by in this scan."""

    enabled: bool | None
    """None where that cannot be told."""
    own: OwnControl | None
    """With the set-point that is in force. There is none without `[pressure]`."""
    header_bar: float

    @classmethod
    def of(
        cls, was: BoilerState, values: Mapping[str, float], ours: bool, header_bar: float
    ) -> "Setting":
        """`ours` is whether its command points, as they read back, are what it goes by."""
        run, own, bar = values.get("run"), was.own, values.get("pressure_setpoint_bar")
        if own and ours and bar and own.lowest_bar - own.droop_bar <= bar:
            own = own._replace(setpoint_bar=bar)
        # Until we have called it, the relay may be bypassed, or the boiler switched off by hand.
        told = ours and run is not None and (was.commanded or (bool(run) and was.mode is None))
        return cls(bool(run) if told else None, own, header_bar)

    @property
    def calls_for_fire(self) -> bool:
        """Only a call for all of it counts, as two gauges never quite agree."""
        return self.own is not None and self.own.part_drawn(self.header_bar) >= 1


def followed(
    was: BoilerState, reported: Mode, values: Mapping[str, float], setting: Setting, now_s: float
) -> tuple[Mode, Flame]:
    """Its mode, in which a burner that cycles stays on line."""
    last, flame = was.mode, was.report.flame
    if reported is Mode.LOCKED_OUT:
        return reported, Flame(flame.lit_s)
    if reported is Mode.ON and (RUNNING in values or values.get("flame") != 0):
        flame = Flame(now_s, relit_s=now_s if was.report.cycling else flame.relit_s)
        return _lit(was, now_s) if RUNNING in values else reported, flame
    if RUNNING in values:
        mode, failed = _unlit(was, values, setting, now_s), Mode.OFF
        flame = Flame(now_s) if last is None and mode.fired else flame
        due = mode is Mode.STARTING and now_s - flame.lit_s > _COOLS_TO_CUT_IN_S
    else:
        # After a silence, it may as well have tripped and been reset.
        watched = now_s - was.record.heard_s <= _RELIGHTS_WITHIN_S
        mode = Mode.ON if last is Mode.ON and setting.enabled and watched else reported
        failed, due = reported, reported is Mode.STARTING
    if mode is reported or not mode.fired or not (due or setting.calls_for_fire):
        return mode, Flame(flame.lit_s)
    due_s = now_s if flame.due_s is None else flame.due_s
    return failed if now_s - due_s >= _RELIGHTS_WITHIN_S else mode, Flame(flame.lit_s, due_s)


def by_droop_kg_s(was: BoilerState, setting: Setting, elapsed_s: float) -> float | None:
    """A guess at the load of a burner that is lit, for want of any reading of it."""
    spec, last = was.spec, was.report
    if setting.own is None:
        return None
    drawn_kg_s = spec.in_range(setting.own.part_drawn(setting.header_bar) * spec.steam_max_kg_s)
    if last.steam_kg_s is None:
        return drawn_kg_s
    return lagged(spec.in_range(last.steam_kg_s), drawn_kg_s, elapsed_s, _RESPONSE_S)


def _lit(was: BoilerState, now_s: float) -> Mode:
    """A contact cannot tell a start from steaming, so the start takes its time on file."""
    if was.mode in (None, Mode.ON):
        return Mode.ON
    began_s = was.report.since_s if was.mode is Mode.STARTING else now_s
    cold = was.record.warm_until_s < began_s
    return Mode.ON if now_s - began_s >= start_s(was.spec, cold) else Mode.STARTING


def _unlit(was: BoilerState, values: Mapping[str, float], setting: Setting, now_s: float) -> Mode:
    last, flame = was.mode, was.report.flame
    if setting.enabled is None:
        cycling = last is not None and last.fired and now_s - flame.lit_s < _LONGEST_CYCLE_S
        return _lit(was, now_s) if cycling else Mode.OFF
    # One that was given up on stays off until it lights, or its call has been taken back.
    given_up = last is Mode.OFF and flame.due_s is not None
    if setting.enabled and last is not Mode.LOCKED_OUT and not given_up:
        return _lit(was, now_s)
    return Mode.STANDBY if values.get(STANDBY) else Mode.OFF
