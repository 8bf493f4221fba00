"""What must be seen before a standing alarm may clear.

A condition that cannot be judged does not hold, and control goes by that. But it is no news to
an operator, so the alarm stands until the signals that it rests on show that it is over. A row
that is not named here rests on nothing that can go unread, or on a conclusion that is remembered.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from controller.control.state.boiler import BoilerState
from controller.control.state.commitment import noticeable_kg_s
from controller.control.state.plant import PlantState
from controller.plant.fuel import Fuel
from drivers.points import HEADER, OTHER_LOAD, Mode

_PROVING_S = 300.0  # A command that was made to match its boiler proves nothing until it has moved.
_FOUND_AGAIN_S = 120.0
_MOOT_WHEN_SHUT_DOWN = frozenset(["short_of_steam", "steam_surplus", "below_low_fire"])
_SLOW_TO_FIND = frozenset(
    [
        *("bad_meter", "flow_meter", "below_low_fire", "tracking", "gas_limit", "slow_link"),
        *("history", "upkeep", "learning", "console", "scada", "webhook", "certificate"),
    ]
)


class Evidence(NamedTuple):
    state: PlantState
    planned: bool
    """Whether the scheduler has given a plan."""
    below_low_fire: bool
    may_command: bool
    """False for a service that only ever advises. What rests on commands is then over for good."""

    @property
    def paused(self) -> bool:
        """Whether we have let go for a time: by an order, or for want of the header's pressure."""
        return self.may_command and not self.state.commanding

    @property
    def pressure_is_read(self) -> bool:
        pressure = self.state.header.pressure
        return pressure is None or pressure.reading_bar is not None

    @property
    def any_answers(self) -> bool:
        return any(boiler.report.answers for boiler in self.state.boilers)

    @property
    def power_is_read(self) -> bool:
        state, meter = self.state, Fuel.ELECTRICITY.meter
        metered = (b for b in state.boilers if meter in state.setup.points[b.name])
        unread = OTHER_LOAD in state.setup.points[HEADER] and state.header.other_load_kw is None
        return not unread and all(meter in b.report.values or b.report.is_off for b in metered)

    @property
    def flows_are_read(self) -> bool:
        """An empty header's flow does not tell what is wanted."""
        pressure = self.state.header.pressure
        telling = not (pressure and (pressure.observer.lost or pressure.empty))
        return self.state.demand.is_read and self.any_answers and telling

    @property
    def excess(self) -> float:
        """How much more the boilers are seen to make than is drawn. Beyond ±1 it is noticeable."""
        state = self.state
        made_kg_s = sum(boiler.balance.making_kg_s for boiler in state.boilers)
        of_kg_s = noticeable_kg_s(state.demand.kg_s, state.setup.plant.capacity_kg_s)
        return (made_kg_s - state.demand.kg_s) / of_kg_s

    @property
    def pressure_has_fallen(self) -> bool:
        pressure = self.state.header.pressure
        near_high = pressure is not None and pressure.near_high
        as_expected = self.below_low_fire or self.state.production.shut_down
        return self.pressure_is_read and (as_expected or not near_high)

    @property
    def cycling_is_over(self) -> bool:
        """A silent boiler may cycle unseen, unless it gives no steam or all its steam is drawn."""
        on = [b for b in self.state.boilers if b.mode is Mode.ON and not b.balance.stopped]
        drawn = (self.state.demand.measured_kg_s or 0.0) > sum(b.spec.steam_min_kg_s for b in on)
        # One on its own switch spends part of each cycle below the set-point.
        seen = all(b.report.answers and not b.style.holds_header for b in on)
        return self.pressure_is_read and (drawn or seen)


def _shows_obedience(boiler: BoilerState, seen: Evidence, obeys: bool) -> bool:
    """One that is off line, or is left to people, has nothing more to show."""
    if not boiler.report.answers:
        return False
    if boiler.mode is not Mode.ON or not boiler.report.remote:
        return True
    if not boiler.commanded:
        return not seen.paused
    return obeys and boiler.record.read_s - boiler.command.matched_s >= _PROVING_S


def _follows(boiler: BoilerState) -> bool:
    return boiler.report.load_kg_s is not None and boiler.record.astray_since_s is None


_OF_A_BOILER: Mapping[str, Callable[[BoilerState, Evidence], bool]] = {
    "locked_out": lambda b, _: b.report.answers,
    "local": lambda b, seen: b.report.answers and (b.report.remote or not seen.paused),
    "refuses": lambda b, seen: b.report.answers and not seen.paused,
    "ignores_setpoint": lambda b, seen: _shows_obedience(b, seen, _follows(b)),
    "will_not_stop": lambda b, seen: _shows_obedience(b, seen, b.command.run),
    "slow_start": lambda b, _: b.report.answers and b.mode is not Mode.STARTING,
    "bad_meter": lambda b, _: b.report.answers,
    "silent_and_stopped": lambda b, _: b.mode is not None,
    "capacity_lost": lambda b, _: b.report.answers,
}
_OF_THE_PLANT: Mapping[str, Callable[[Evidence], bool]] = {
    "short_of_steam": lambda s: s.flows_are_read and not (s.paused and s.excess < -1),
    "pressure_lost": lambda seen: seen.pressure_is_read,
    "pressure_high": lambda seen: seen.pressure_has_fallen,
    "pressure_low": lambda seen: seen.pressure_is_read,
    "below_low_fire": lambda seen: seen.cycling_is_over,
    "steam_surplus": lambda s: s.flows_are_read and not (s.paused and s.excess > 1),
    "plan_short": lambda seen: seen.planned and seen.state.demand.source != "unknown",
    "flow_meter": lambda seen: not seen.state.header.meter_fault,
    "scheduler": lambda seen: seen.planned,
    "staging": lambda seen: seen.planned,
    "gas_limit": lambda seen: seen.any_answers,
    "power_cap": lambda seen: seen.power_is_read,
    "slow_link": lambda seen: seen.any_answers,
}


def may_clear(key: str, name: str | None, seen: Evidence) -> bool:
    """A boiler that has left the plant takes its alarms with it."""
    if name is None:
        if key in _MOOT_WHEN_SHUT_DOWN and seen.state.production.shut_down:
            return True
        return key not in _OF_THE_PLANT or _OF_THE_PLANT[key](seen)
    boiler = next((boiler for boiler in seen.state.boilers if boiler.name == name), None)
    return boiler is None or key not in _OF_A_BOILER or _OF_A_BOILER[key](boiler, seen)


def found_again_within_s(key: str) -> float:
    """How long a service that has just started may take to notice this fault."""
    return _FOUND_AGAIN_S if key in _SLOW_TO_FIND else 0.0
