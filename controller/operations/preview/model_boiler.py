"""One boiler of the plant that a preview runs against."""

import math
from dataclasses import dataclass

from controller.control.state.boiler import BoilerState
from controller.control.state.command import Command
from controller.control.times import INSTANT_S
from controller.operations.duty import Duty
from controller.operations.warmth import Warmth
from controller.plant.boiler import Boiler
from controller.plant.command_style import CommandStyle, OwnControl
from controller.plant.schema import Plant
from drivers.points import RUNNING, STANDBY, Mode

_OUT_AT_LOW_FIRE = 1.03  # Of a modulating burner's set-point, as is usual.


@dataclass
class ModelBoiler:
    spec: Boiler
    style: CommandStyle
    mode: Mode | None
    command: Command
    """The one that it holds. If it does not obey, the load is the steam that it makes."""
    warmth: Warmth
    own: OwnControl | None = None
    """Where its own controller or switch fires it, with the set-point that is in force."""
    trim_bar: float = 0.0
    """What its set-point has proved to need beyond its droop."""
    per_fire: float = 1.0
    most_kg_s: float = math.inf
    on_line_s: float = math.inf
    """When a start that is under way ends."""
    obeys: bool = True
    lit: bool = True
    """Whether its own switch lets it fire."""

    @classmethod
    def of(cls, boiler: BoilerState) -> "ModelBoiler":
        spec, style, balance, report = boiler.spec, boiler.style, boiler.balance, boiler.report
        own = boiler.own if style.holds_header and report.answers else None
        model = cls(spec, style, boiler.mode, boiler.command.bare, Warmth.of(boiler), own)
        model.lit = not (own and report.cycling)
        if boiler.controllable or own:
            model.per_fire, model.most_kg_s = balance.per_fire, balance.ceiling_kg_s
        if not boiler.controllable:
            model.obeys, model.command = False, Command(False, balance.making_kg_s)
            return model
        if not boiler.commanded:
            fired, standby = bool(boiler.mode and boiler.mode.fired), boiler.mode is Mode.STANDBY
            model.command = Command(fired, report.output_kg_s, standby)
        model.on_line_s = report.since_s + boiler.start_s if boiler.available else math.inf
        model.trim_bar = boiler.record.trim_bar
        return model

    @classmethod
    def sound(cls, plant: Plant, spec: Boiler, mode: Mode, now_s: float) -> "ModelBoiler":
        """Long on or in standby, or else long off and cold."""
        style, warmth = plant.style_of(spec), Warmth(spec)
        mode = Mode.OFF if mode is Mode.STARTING else mode
        warmth.spend(mode, now_s, now_s)
        command = Command(mode.fired, spec.steam_min_kg_s, mode is Mode.STANDBY)
        own = plant.own_control(spec) if style.holds_header else None
        return cls(spec, style, mode, command, warmth, own)

    # Its steam, with the header at a pressure.

    def fire_kg_s(self, bar: float) -> float:
        """The steam that its fire would make if it were as good as new."""
        if self.obeys and self.mode is not Mode.ON:
            return 0.0
        if (own := self._in_force) is None:
            return self.command.steam_setpoint_kg_s
        if self.mode is not Mode.ON or not self.lit:
            return 0.0
        spec = self.spec
        return max(min(own.part_drawn(bar), 1.0) * spec.steam_max_kg_s, spec.steam_min_kg_s)

    def steam_kg_s(self, bar: float) -> float:
        return min(self.fire_kg_s(bar) * self.per_fire, self.most_kg_s)

    @property
    def knees_bar(self) -> tuple[float, ...]:
        """Between these pressures its own controller goes from full fire to low."""
        own, spec = self._in_force, self.spec
        if own is None or self.mode is not Mode.ON or spec.has_one_output:
            return ()
        parts = 1.0, spec.steam_min_kg_s / spec.steam_max_kg_s
        return tuple(own.setpoint_bar - part * own.droop_bar for part in parts)

    @property
    def storage_kg_bar(self) -> float:
        shares = self.mode is Mode.ON and not self.style.meters_out_steam
        return self.spec.storage_kg_bar if shares else 0.0

    def duty(self, bar: float, cut_out: bool, now_s: float) -> Duty:
        fire_kg_s = 0.0 if cut_out else self.fire_kg_s(bar)
        return Duty(self.spec, self.mode, fire_kg_s, self.warmth.is_cold(now_s))

    def values(self, bar: float, cut_out: bool, by_contact: bool) -> dict[str, float]:
        """Its points, but for those that stay as they were found."""
        if self.mode is None or not (self.obeys or self.own):
            return {}
        burns = self.mode is Mode.ON and self.lit and not cut_out
        flame = burns or self.mode is Mode.STARTING
        crude = by_contact and self.mode is not Mode.LOCKED_OUT
        values: dict[str, float] = {
            "mode": (Mode.ON if flame else Mode.OFF) if crude else self.mode,
            "steam_kg_s": self.steam_kg_s(bar) * burns,
            "firing_pct": self.spec.firing_pct(self.fire_kg_s(bar)) * burns,
            "flame": flame,
            RUNNING: flame,
        }
        return values | self._held() if self.obeys else values

    # What changes it.

    def take(self, command: Command, now_s: float) -> bool:
        """Whether its mode changes by it."""
        if not self.obeys or self.mode is None:
            return False
        self.command, was = command, self.mode
        if not command.run:
            self.mode = Mode.STANDBY if command.standby else Mode.OFF
        elif not was.fired:
            self.mode, self.lit = Mode.STARTING, True
            self.on_line_s = now_s + self.warmth.start_s(now_s)
        return self.mode is not was

    def set_load(self, kg_s: float) -> None:
        self.command = self.command._replace(steam_setpoint_kg_s=kg_s)

    def drop_pressure_setpoint(self) -> None:
        """Its own controller goes back to the one that it has of its own."""
        self.command = self.command._replace(pressure_setpoint_bar=None)

    def comes_on_line(self, now_s: float) -> bool:
        if ends := self.mode is Mode.STARTING and self.on_line_s <= now_s + INSTANT_S:
            self.mode = Mode.ON
        return ends

    def switch(self, bar: float) -> None:
        """A burner with one output works between its set-point and its droop below that."""
        if own := self._in_force:
            in_bar, out_bar = own.setpoint_bar, _OUT_AT_LOW_FIRE * own.setpoint_bar
            if self.spec.has_one_output:
                in_bar, out_bar = own.setpoint_bar - own.droop_bar, own.setpoint_bar
            self.lit = bar <= (out_bar if self.lit else in_bar)

    @property
    def _in_force(self) -> OwnControl | None:
        if self.own is None or (bar := self.command.pressure_setpoint_bar) is None:
            return self.own
        return self.own._replace(setpoint_bar=bar - self.trim_bar)

    def _held(self) -> dict[str, float]:
        run, kg_s, standby, bar = self.command
        held: dict[str, float] = {"run": run, STANDBY: standby}
        if point := self.style.point:
            load = self.own.setpoint_bar if self.own else self.style.written(self.spec, kg_s)
            held[point] = bar or load
        return held
