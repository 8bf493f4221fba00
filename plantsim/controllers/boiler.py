"""One simulated boiler with its controller: modes, burner, lockout, and remote or local control."""

import math
from dataclasses import dataclass, field, replace

from drivers.points import HEARTBEAT_TIMEOUT_S, STANDBY, Fuel, Mode
from plantsim.controllers.loops import SAMPLE_S, FeedLoop, PressureLoop
from plantsim.controllers.off_line import Cooling, KeptWarm
from plantsim.controllers.spec import BoilerSpec
from plantsim.physics.vessel import Flows

OVERFIRE = 1.1  # A burner reaches past its rating, so that a broken limit of supply shows.

# Parts of the working pressure.
_READY = 0.99
_CUT_OUT, _CUT_IN = 1.3, 1.2
_VALVE_WIDE_OPEN = 0.5

_FAILED_START = 2  # The fault code.
_INSTANT_S = 1e-6


@dataclass
class Totals:
    """What a boiler has done since the simulation began."""

    fuel: dict[Fuel, float] = field(default_factory=lambda: dict.fromkeys(Fuel, 0.0))
    """In kg, or in kJ of electricity. It counts every mode, standby too."""
    steam_kg: float = 0.0
    on_s: float = 0.0
    starting_s: float = 0.0
    starts: int = 0
    standby_s: float = 0.0
    cold_starts: int = 0
    """Those of the starts that took the cold programme."""
    purges: int = 0
    """Relights on line, after the burner's own switch had put it out."""

    @property
    def gas_kg(self) -> float:
        return self.fuel[Fuel.GAS]


class Boiler:
    """It takes a steam set-point, and has no header to feed.

    It begins at rest: on line at `steam_kg_s`, or long off where that is None.
    """

    fuel_per_s: float
    """What it takes of its present fuel: in kg/s, or in kW."""
    _pressure_loop: PressureLoop

    def __init__(self, spec: BoilerSpec, steam_kg_s: float | None) -> None:
        self._design, self._impairment = spec, (0.0, 0.0)
        self.spec = self._sound_spec = spec.fired_on(spec.fuel)
        self.fails_to_start = False
        self.stuck = False
        self.watchdog_s = HEARTBEAT_TIMEOUT_S
        self.totals = Totals()
        self.remote = True
        self.fault_code = 0
        self._time_s = self._next_sample_s = self._mode_since_s = 0.0
        self._heartbeat_s = self._last_warm_s = -math.inf
        self._off_line = Cooling(spec) if spec.cold else KeptWarm(spec)
        self._cut_out = self._starts_cold = False
        self.state = spec.vessel.working_state
        self._come_on_line(spec.steam_min_kg_s if steam_kg_s is None else steam_kg_s)
        self.commands = {
            "run": float(steam_kg_s is not None),
            "heartbeat": 0.0,
            **self._first_setpoint(),
            **({} if spec.standby_per_s is None else {STANDBY: 0.0}),
        }
        if steam_kg_s is None:
            self._shut_down(Mode.OFF)
            self.state, self._last_warm_s = self._off_line.long_off(spec.vessel), -math.inf

    @property
    def obeys(self) -> bool:
        return self.remote and self._time_s - self._heartbeat_s <= self.watchdog_s

    @property
    def steam_kg_s(self) -> float:
        """Steam to the header: the load that is set, unless the pressure has collapsed."""
        full_flow_bar = _VALVE_WIDE_OPEN * self.spec.vessel.pressure_bar
        return self.load_kg_s * min(1.0, max(0.0, self.state.pressure_bar - 1) / full_flow_bar)

    @property
    def fuels(self) -> tuple[Fuel, ...]:
        """Its usual one comes first."""
        return self._design.fuels

    @property
    def fuel(self) -> Fuel:
        return self.spec.fuel

    def flow_of(self, fuel: Fuel) -> float:
        return self.fuel_per_s if fuel is self.fuel else 0.0

    @property
    def gas_kg_s(self) -> float:
        return self.flow_of(Fuel.GAS)

    @property
    def flame(self) -> bool:
        """For electrodes, that they carry current. The short firings of standby do not show."""
        return self.fuel_per_s > 0 and self.mode.fired

    @property
    def gauge_bar(self) -> float:
        return self.state.pressure_bar + self.spec.tuning.gauge_error_bar

    def begin_in_standby(self) -> None:
        """As if it had been kept warm for long."""
        if STANDBY not in self.commands:
            raise ValueError("a boiler without standby fuel cannot begin in standby")
        self.commands |= {"run": 0.0, STANDBY: 1.0}
        self.state = self._off_line.in_standby(self.spec.vessel)
        self._last_warm_s = self._time_s
        self._shut_down(Mode.STANDBY)

    def write(self, point: str, value: float) -> None:
        if point == "heartbeat" and value != self.commands[point]:
            self._heartbeat_s = self._time_s
        self.commands[point] = value
        self._obey()

    def trip(self, fault_code: int = 1) -> None:
        self.fault_code = fault_code
        self._shut_down(Mode.LOCKED_OUT)

    def reset(self) -> None:
        """Clear a lockout, as someone on site would. No point of the map does this."""
        if self.mode is Mode.LOCKED_OUT:
            self.fault_code = 0
            self._shut_down(Mode.OFF)

    def change_fuel(self, fuel: Fuel) -> None:
        """As someone on site would, without a break in its heat. No point of the map does this."""
        if fuel is self.fuel:
            return
        before, self._sound_spec = self._sound_spec.vessel, self._design.fired_on(fuel)
        self.impair(*self._impairment)

        def as_much_heat(fuel_per_s: float) -> float:
            return self._sound_spec.vessel.steady_fuel_per_s(before.steady_steam_kg_s(fuel_per_s))

        self._pressure_loop = self._loop_at_rest(as_much_heat(self._pressure_loop.resting_per_s))
        if self.mode is Mode.ON:
            self.fuel_per_s = self.fuel_per_s and as_much_heat(self.fuel_per_s)
        elif self.mode is Mode.STARTING:
            self._carry_on_starting()
        elif self.mode is Mode.STANDBY:
            self._keep_warm()

    def impair(self, fouling: float, start_delay_s: float) -> None:
        """`fouling` is the part of the burner's efficiency that is lost. Zeros mend the boiler."""
        self._impairment = fouling, start_delay_s
        sound, cold = self._sound_spec, self._sound_spec.cold
        efficiency = (1 - fouling) * sound.vessel.burner_efficiency
        self.spec = replace(
            sound,
            vessel=replace(sound.vessel, burner_efficiency=efficiency),
            startup_s=sound.startup_s + start_delay_s,
            cold=cold and cold._replace(startup_s=cold.startup_s + start_delay_s),
        )

    def advance(self, duration_s: float) -> None:
        end_s = self._time_s + duration_s
        while self._time_s < end_s - _INSTANT_S:
            self._obey()
            # The feed loop samples just after a sample time, so that it sees a command given then.
            if self._time_s >= self._next_sample_s - _INSTANT_S:
                self._next_sample_s += SAMPLE_S
                if self.mode is Mode.ON:
                    self._feed_kg_s = self._feed_loop.feed_kg_s(self.steam_kg_s)
            step_s = min(end_s, self._next_sample_s) - self._time_s
            self._time_s += step_s
            if self.mode is Mode.ON:
                self._make_steam(step_s)
                if self._time_s >= self._next_sample_s - _INSTANT_S:
                    self._regulate_pressure()
            else:
                self._pass_off_line(step_s)

    def _first_setpoint(self) -> dict[str, float]:
        """The point that its load is written to, with what that holds at the outset."""
        return {"steam_setpoint_kg_s": self.load_kg_s}

    def _obey(self) -> None:
        if not self.obeys or self.mode is Mode.LOCKED_OUT:
            return
        if not self.commands["run"]:
            mode = Mode.STANDBY if self.commands.get(STANDBY) else Mode.OFF
            if self.mode is not mode:
                self._shut_down(mode)
        elif not self.mode.fired:
            self._start()
        elif self.mode is Mode.ON and not self.stuck:
            self._take_setpoint()

    def _take_setpoint(self) -> None:
        if math.isfinite(setpoint_kg_s := self.commands["steam_setpoint_kg_s"]):
            low_kg_s, high_kg_s = self.spec.steam_min_kg_s, self.spec.steam_max_kg_s
            self.load_kg_s = min(max(setpoint_kg_s, low_kg_s), high_kg_s)

    def _start(self) -> None:
        cold = self.spec.cold
        self._starts_cold = (
            cold is not None
            and self._time_s - self._last_warm_s >= cold.after_s - _INSTANT_S
            and self.state.pressure_bar < cold.hot_bar
        )
        self.mode, self._mode_since_s = Mode.STARTING, self._time_s
        self.totals.starts += 1
        self.totals.cold_starts += self._starts_cold
        self._carry_on_starting()

    def _carry_on_starting(self) -> None:
        spec = self.spec
        startup_s = spec.cold.startup_s if spec.cold and self._starts_cold else spec.startup_s
        left_s = startup_s - (self._time_s - self._mode_since_s)
        if left_s > _INSTANT_S or self.state.pressure_bar < _READY * spec.vessel.pressure_bar:
            warming_per_s = self._off_line.starting_fuel_per_s(spec, self.state, left_s)
            self._warm(warming_per_s, spec.starting_per_s)
        elif self.fails_to_start:
            self.trip(_FAILED_START)
        else:
            self._come_on_line(spec.steam_min_kg_s)

    def _come_on_line(self, steam_kg_s: float) -> None:
        spec = self.spec
        self.mode = Mode.ON
        self.load_kg_s = self._feed_kg_s = steam_kg_s
        self._feed_loop: FeedLoop = FeedLoop(steam_kg_s)
        self._pressure_loop = self._loop_at_rest(spec.vessel.steady_fuel_per_s(steam_kg_s))
        self.fuel_per_s = self._pressure_loop.fuel_per_s(self.state.pressure_bar)

    def _loop_at_rest(self, fuel_per_s: float) -> PressureLoop:
        spec = self.spec
        most_per_s = spec.full_fire_per_s * (OVERFIRE if spec.has_a_burner else 1.0)
        return PressureLoop(spec.vessel, spec.low_fire_per_s, most_per_s, fuel_per_s)

    def _shut_down(self, mode: Mode) -> None:
        if self.mode is Mode.ON:
            self._last_warm_s = self._time_s
        self.mode = mode
        self.fuel_per_s = self._warming_per_s = self._feed_kg_s = self.load_kg_s = 0.0
        if mode is Mode.STANDBY:
            self._keep_warm()

    def _keep_warm(self) -> None:
        warming_per_s = self._off_line.standby_fuel_per_s(self.spec, self.state)
        self._warm(warming_per_s, self.spec.standby_per_s or 0.0)

    def _warm(self, needed_per_s: float, stated_per_s: float) -> None:
        """Electrodes never take more than is stated. Any heat beyond that is not metered."""
        self._warming_per_s = needed_per_s
        self.fuel_per_s = (
            needed_per_s if self.spec.has_a_burner else min(needed_per_s, stated_per_s)
        )

    def _regulate_pressure(self) -> None:
        pressure_bar = self.state.pressure_bar
        limit = _CUT_IN if self._cut_out else _CUT_OUT
        self._cut_out = pressure_bar > limit * self.spec.vessel.pressure_bar
        self.fuel_per_s = 0.0 if self._cut_out else self._pressure_loop.fuel_per_s(pressure_bar)

    def _loss_kw(self) -> float:
        return self.spec.vessel.loss_kw(self.state.pressure_bar)

    def _make_steam(self, step_s: float) -> None:
        vessel, totals, steam_kg_s = self.spec.vessel, self.totals, self.steam_kg_s
        totals.fuel[self.fuel] += self.fuel_per_s * step_s
        totals.steam_kg += steam_kg_s * step_s
        totals.on_s += step_s
        flows = Flows(vessel.effective_per_s(self.fuel_per_s), self._feed_kg_s, steam_kg_s)
        self.state = vessel.step(self.state, flows, self._loss_kw(), step_s)

    def _pass_off_line(self, step_s: float) -> None:
        spec, off_line, mode = self.spec, self._off_line, self.mode
        if mode.fired or self._warming_per_s or not off_line.at_rest(self.state):
            vent_bar = off_line.standby_bar if mode is Mode.STANDBY else spec.vessel.pressure_bar
            self.totals.fuel[self.fuel] += self.fuel_per_s * step_s
            self.state = off_line.step(
                spec.vessel, self.state, self._warming_per_s, vent_bar, step_s
            )
        if mode is Mode.STARTING:
            self.totals.starting_s += step_s
            self._carry_on_starting()
        elif mode is Mode.STANDBY:
            self.totals.standby_s += step_s
            self._keep_warm()
            if spec.cold and self.state.pressure_bar >= spec.cold.hot_bar:
                self._last_warm_s = self._time_s
