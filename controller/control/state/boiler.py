"""One boiler in the plant's state: what it reports, what it is told, and how far it is trusted."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from controller.control.orders import Restrictions
from controller.control.state.balance import BoilerBalance
from controller.control.state.command import ANSWER_WITHIN_S, StandingCommand
from controller.control.state.drift import Drift
from controller.control.times import NEVER_S, UnixTime
from controller.plant.boiler import Boiler
from controller.plant.command_style import CommandStyle, OwnControl, fire_is_read
from controller.plant.fuel import Fuel
from controller.plant.life_cycle import PHASES, Authority, Phase, least_time_s, start_s
from drivers.points import RUNNING, Mode

JOINING_S = 30.0
"""For so long a boiler that has come on line has yet to find the header's pressure."""
# For so long plans ignore a link's trouble: a firing boiler's watchdog, and a few polls otherwise.
RIDE_THROUGH_FIRING_S, RIDE_THROUGH_OFF_S = 90.0, 10.0
_LINK_TROUBLES = frozenset(["silent", "refuses"])
# Parts of its full load.
_FOLLOWS_WITHIN = 0.05
_NOTHING = 0.01
_NEGLIGIBLE = 0.002


class Pulse(NamedTuple):
    """A device's `alive` counter, and when that last moved."""

    value: float | None = None
    moved_s: UnixTime = NEVER_S


class Flame(NamedTuple):
    """Of a burner that cycles on its own switch."""

    lit_s: UnixTime = NEVER_S
    """When it was last seen."""
    due_s: UnixTime | None = None
    """Since when it has been out, though it should have lit."""
    relit_s: UnixTime = NEVER_S
    """While it burns: when it last came back from a cycle."""


class BoilerReport(NamedTuple):
    """What its readings say. While it is silent, its mode and its steam are as they last were."""

    mode: Mode | None = None
    since_s: UnixTime = NEVER_S
    steam_kg_s: float | None = None
    """Its last known load, or an estimate."""
    answers: bool = False
    pulse: Pulse = Pulse()
    values: Mapping[str, float] = {}
    """This scan's credible readings, from which the rest is taken."""
    age_s: float = 0.0
    load_kg_s: float | None = None
    held_kg_s: float | None = None
    """The set-point that it holds."""
    by_fuel_kg_s: float | None = None
    """The steam that its metered fuel should make."""
    cycling: bool = False
    """It is on line with no flame, as its own pressure cut-out leaves it."""
    failed_meters: tuple[str, ...] = ()
    flame: Flame = Flame()

    @property
    def guessed(self) -> bool:
        """Whether it is on line, and nothing that is read tells its load."""
        return self.answers and self.mode is Mode.ON and self.load_kg_s is None

    @property
    def remote(self) -> bool:
        return bool(self.values.get("remote"))

    @property
    def is_off(self) -> bool:
        return self.answers and self.mode is not Mode.ON

    @property
    def unaccounted(self) -> bool:
        """Whether it may be steaming, at a load that is neither read nor estimated."""
        return self.steam_kg_s is None and self.mode in (None, Mode.ON)

    @property
    def output_kg_s(self) -> float:
        """The steam that it is known or estimated to give the header."""
        return (self.steam_kg_s or 0.0) if self.mode in (None, Mode.ON) else 0.0


class BoilerRecord(NamedTuple):
    """How it has behaved so far."""

    read_s: UnixTime = NEVER_S
    heard_s: UnixTime = NEVER_S
    available_s: UnixTime = NEVER_S
    """The last scan before this one in which it was available."""
    conditions: tuple[str, ...] = ("silent",)
    """The keys of the alarm table's rows that lower our authority over it."""
    barred_until_s: UnixTime = NEVER_S
    dropped_out: bool = False
    """Whether the last bar was for a stop that nobody asked for, and not for a failed start."""
    astray_since_s: UnixTime | None = None
    """Since when its load has been off its set-point."""
    surprised_s: UnixTime = NEVER_S
    """When it last started or stopped unasked."""
    retiring: bool = False
    """It has left the plant file, and stays only until it is stopped."""
    starts_s: tuple[UnixTime, ...] = ()
    """The times of its starts within the last day."""
    on_s: float = 0.0
    """How long it has been seen on line, in all."""
    warm_until_s: UnixTime = NEVER_S
    """For a boiler that cools: a start that begins after this is cold."""
    standby_s: UnixTime = NEVER_S
    """When it was last seen in any other mode than standby."""
    working_bar: float = 0.0
    """The most that its gauge has shown on line."""
    trim_bar: float = 0.0
    """What its pressure set-point takes beyond its droop, to give the load that is asked."""
    fuel: Fuel | None = None
    """The one that a dual-fuel burner last reported."""
    excess: float = 0.0
    """Off gas: the part by which it has lately drawn more than its fuel curve says."""
    counted_excess: float = 0.0
    """What its allowance goes by. It follows in steps, so that noise changes no plan."""


class Allowance(NamedTuple):
    """What the cap on power, or the supply of oil, leaves to one boiler."""

    most_kg_s: float = math.inf
    """Its highest set-point."""
    feeds_it: bool = True
    """Whether there is enough for it to run at all."""


class BoilerState(NamedTuple):
    spec: Boiler
    style: CommandStyle
    restrictions: Restrictions
    report: BoilerReport
    record: BoilerRecord
    command: StandingCommand
    balance: BoilerBalance
    authority: Authority
    own: OwnControl | None = None
    """Where it feeds a header whose pressure we hold."""
    commanded: bool = False
    """Whether our commands are written to the plant."""
    alarms: Mapping[str, object] = {}
    """What the conditions of its rows in the alarm table have found, by key."""
    allowance: Allowance = Allowance()
    drift: Drift | None = None
    """Once it has run steadily on its present fuel, with both its meters."""

    @property
    def name(self) -> str:
        return self.spec.name

    # Where it is in its life cycle.

    @property
    def mode(self) -> Mode | None:
        return self.report.mode

    @property
    def phase(self) -> Phase:
        return PHASES[self.report.mode][self.command.run]

    @property
    def phase_since_s(self) -> float:
        return max(self.report.since_s, self.command.run_changed_s)

    @property
    def in_mode_s(self) -> float:
        return self.record.read_s - self.report.since_s

    @property
    def cold(self) -> bool:
        """Whether its start is a cold one, or would be if it began now."""
        began_s = self.report.since_s if self.mode is Mode.STARTING else self.record.read_s
        cools = self.spec.cold_after_min is not None and self.mode is not Mode.ON
        return cools and self.record.warm_until_s < began_s

    @property
    def start_s(self) -> float:
        """How long that start takes."""
        return start_s(self.spec, self.cold)

    @property
    def to_steam_s(self) -> float:
        """Until it could be on line: what is left of its start, or of its rest and then a start."""
        now_s, since_s = self.record.read_s, self.phase_since_s
        if self.command.run:
            return 0.0 if self.mode is Mode.ON else max(0.0, since_s + self.start_s - now_s)
        return max(0.0, since_s + least_time_s(self.spec, Mode.OFF) - now_s) + self.start_s

    @property
    def call_unanswered(self) -> bool:
        mode, command = self.report.mode, self.command
        waited = command.awaited and self.record.read_s - command.run_changed_s > ANSWER_WITHIN_S
        return waited and mode is not None and mode.fired != command.run

    @property
    def barred(self) -> bool:
        return self.record.read_s < self.record.barred_until_s

    @property
    def held_off(self) -> bool:
        return self.record.read_s < self.restrictions.held_off_until_s

    @property
    def held_on(self) -> bool:
        return self.record.read_s < self.restrictions.held_on_until_s

    @property
    def must_be_off(self) -> bool:
        out = self.restrictions.out_within(0.0, self.record.read_s)
        return out or self.barred or self.held_off

    @property
    def unfed(self) -> bool:
        return not self.allowance.feeds_it

    @property
    def must_shed(self) -> bool:
        """Whether it must stop at once, as even its low fire would pass the cap on power."""
        return self.unfed and self.spec.fuel is Fuel.ELECTRICITY

    @property
    def must_run(self) -> bool:
        return (self.restrictions.always_runs or self.held_on) and not self.held_off

    # How far we can count on it.

    @property
    def controllable(self) -> bool:
        return self.authority >= Authority.CONTROLLABLE

    @property
    def available(self) -> bool:
        return self.authority is Authority.AVAILABLE

    @property
    def reachable(self) -> bool:
        """Whether it answers, and our writes arrive."""
        return _LINK_TROUBLES.isdisjoint(self.record.conditions)

    @property
    def counted_on(self) -> bool:
        """Whether it is available, or was until a link's trouble that may still pass."""
        if (available := self.available) or self.reachable:
            return available
        record, firing = self.record, self.command.run or self.mode is Mode.ON
        ride_s = RIDE_THROUGH_FIRING_S if firing else RIDE_THROUGH_OFF_S
        sound = not (record.retiring or self.balance.stopped)
        only_its_link = _LINK_TROUBLES.issuperset(record.conditions)
        return sound and only_its_link and record.read_s - record.available_s <= ride_s

    @property
    def steams_beyond_reach(self) -> bool:
        return not self.reachable and self.mode is Mode.ON and self.firm_kg_s > 0

    @property
    def ignores_its_setpoint(self) -> bool:
        since_s = self.record.astray_since_s
        return since_s is not None and self.record.read_s - since_s >= ANSWER_WITHIN_S

    # Its steam.

    @property
    def supply_kg_s(self) -> float:
        """For a boiler that obeys, the set-point says that better than any meter."""
        obeys = self.command.run and self.report.mode is Mode.ON and self.controllable
        return self.command.setpoint_kg_s if obeys and self.style.point else self.report.output_kg_s

    @property
    def fire_is_unread(self) -> bool:
        """Whether it is on line with no meter, and no reading of its firing rate."""
        values = self.report.values
        return self.mode is Mode.ON and not (
            fire_is_read(self.spec, values) or "steam_kg_s" in values
        )

    @property
    def swings(self) -> bool:
        """Whether its fire may swing about its mean load, by its style or on its own switch."""
        return self.style.cycles or RUNNING in self.report.values

    @property
    def storage_kg_bar(self) -> float:
        """What its hot water gives the header as that falls by one bar."""
        return 0.0 if self.style.meters_out_steam else self.spec.storage_kg_bar

    @property
    def making_kg_s(self) -> float:
        """What it really makes at its present command."""
        moved = self.style.sets_fire and self.controllable
        return self.supply_kg_s * self.balance.per_fire if moved else self.balance.making_kg_s

    @property
    def firm_kg_s(self) -> float:
        """The most that it can be counted on for, as it is now."""
        kg_s = self.balance.firm_kg_s
        return kg_s if kg_s > _NOTHING * self.spec.steam_max_kg_s else 0.0

    @property
    def tolerance_kg_s(self) -> float:
        """A load that is this near its set-point follows it."""
        return _FOLLOWS_WITHIN * self.spec.steam_max_kg_s

    @property
    def is_within_its_allowance(self) -> bool:
        most_kg_s = self.allowance.most_kg_s
        return self.command.setpoint_kg_s <= most_kg_s or not self.controllable

    def under(self, command: StandingCommand) -> "BoilerState":
        return self if command is self.command else self._replace(command=command)

    def is_set_to(self, steam_kg_s: float) -> bool:
        return (
            abs(self.command.setpoint_kg_s - steam_kg_s) <= _NEGLIGIBLE * self.spec.steam_max_kg_s
        )
