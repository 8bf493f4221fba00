"""One simulated boiler with its controller: modes, burner, lockout, and remote or local control."""

import math
from dataclasses import dataclass, replace

from drivers.points import HEARTBEAT_TIMEOUT_S, Mode
from plantsim.controllers.loops import SAMPLE_S, FeedLoop, PressureLoop
from plantsim.physics.vessel import Flows, State, Vessel

KEPT_WARM_BAR = 1.014  # Saturation at 100 °C.
OVERFIRE = 1.1  # The burner reaches past its rating, so that a broken gas limit shows.

# Parts of the working pressure.
_READY = 0.99
_CUT_OUT, _CUT_IN = 1.3, 1.2
_VALVE_WIDE_OPEN = 0.5

_FAILED_START = 2  # The fault code.
_INSTANT_S = 1e-6


@dataclass(frozen=True)
class BoilerSpec:
    vessel: Vessel
    steam_min_kg_s: float
    steam_max_kg_s: float
    gas_min_kg_s: float
    gas_max_kg_s: float
    gas_starting_kg_s: float
    startup_s: float


@dataclass
class Totals:
    """What a boiler has done since the simulation began."""

    gas_kg: float = 0.0
    steam_kg: float = 0.0
    on_s: float = 0.0
    starting_s: float = 0.0
    starts: int = 0


class Boiler:
    """Begins at rest: on line at `steam_kg_s`, or long off where that is None."""

    def __init__(self, spec: BoilerSpec, steam_kg_s: float | None) -> None:
        self.spec = self._sound_spec = spec
        self.fails_to_start = False
        self.stuck = False
        self.watchdog_s = HEARTBEAT_TIMEOUT_S
        self.totals = Totals()
        self.remote = True
        self.fault_code = 0
        self.commands = {
            "run": float(steam_kg_s is not None),
            "heartbeat": 0.0,
            "steam_setpoint_kg_s": spec.steam_min_kg_s if steam_kg_s is None else steam_kg_s,
        }
        self._time_s = self._next_sample_s = self._mode_since_s = 0.0
        self._heartbeat_s = -math.inf
        self._standby_bar = _standby_bar(spec)
        self._cut_out = False
        self.state = spec.vessel.working_state
        self._come_on_line(self.commands["steam_setpoint_kg_s"])
        if steam_kg_s is None:
            self._shut_down(Mode.OFF)
            self._cool_to_standby()

    @property
    def obeys(self) -> bool:
        return self.remote and self._time_s - self._heartbeat_s <= self.watchdog_s

    @property
    def steam_kg_s(self) -> float:
        """Steam to the header: the load that is set, unless the pressure has collapsed."""
        full_flow_bar = _VALVE_WIDE_OPEN * self.spec.vessel.pressure_bar
        return self.load_kg_s * min(1.0, max(0.0, self.state.pressure_bar - 1) / full_flow_bar)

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

    def impair(self, fouling: float, start_delay_s: float) -> None:
        """`fouling` is the part of the burner's efficiency that is lost. Zeros mend the boiler."""
        sound = self._sound_spec
        efficiency = (1 - fouling) * sound.vessel.burner_efficiency
        self.spec = replace(
            sound,
            vessel=replace(sound.vessel, burner_efficiency=efficiency),
            startup_s=sound.startup_s + start_delay_s,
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
            self._integrate(min(end_s, self._next_sample_s) - self._time_s)
            if self.mode is Mode.ON and self._time_s >= self._next_sample_s - _INSTANT_S:
                self._regulate_pressure()
            self._finish_start()

    def _obey(self) -> None:
        if not self.obeys:
            return
        if self.mode is Mode.OFF and self.commands["run"]:
            self._start()
        elif self.mode.fired and not self.commands["run"]:
            self._shut_down(Mode.OFF)
        elif self.mode is Mode.ON and not self.stuck:
            self._take_setpoint()

    def _take_setpoint(self) -> None:
        if math.isfinite(setpoint_kg_s := self.commands["steam_setpoint_kg_s"]):
            low_kg_s, high_kg_s = self.spec.steam_min_kg_s, self.spec.steam_max_kg_s
            self.load_kg_s = min(max(setpoint_kg_s, low_kg_s), high_kg_s)

    def _start(self) -> None:
        self.mode, self._mode_since_s = Mode.STARTING, self._time_s
        self.gas_kg_s = self.spec.gas_starting_kg_s
        self.totals.starts += 1
        self._finish_start()

    def _finish_start(self) -> None:
        if (
            self.mode is Mode.STARTING
            and self._time_s - self._mode_since_s >= self.spec.startup_s - _INSTANT_S
            and self.state.pressure_bar >= _READY * self.spec.vessel.pressure_bar
        ):
            if self.fails_to_start:
                self.trip(_FAILED_START)
            else:
                self._come_on_line(self.spec.steam_min_kg_s)

    def _come_on_line(self, steam_kg_s: float) -> None:
        spec = self.spec
        self.mode = Mode.ON
        self.load_kg_s = self._feed_kg_s = steam_kg_s
        self._feed_loop: FeedLoop = FeedLoop(steam_kg_s)
        self._pressure_loop = PressureLoop(
            spec.vessel,
            spec.gas_min_kg_s,
            OVERFIRE * spec.gas_max_kg_s,
            spec.vessel.steady_gas_kg_s(steam_kg_s),
        )
        self.gas_kg_s = self._pressure_loop.gas_kg_s(self.state.pressure_bar)

    def _shut_down(self, mode: Mode) -> None:
        self.mode = mode
        self.gas_kg_s = self._feed_kg_s = self.load_kg_s = 0.0

    def _regulate_pressure(self) -> None:
        pressure_bar = self.state.pressure_bar
        limit = _CUT_IN if self._cut_out else _CUT_OUT
        self._cut_out = pressure_bar > limit * self.spec.vessel.pressure_bar
        self.gas_kg_s = 0.0 if self._cut_out else self._pressure_loop.gas_kg_s(pressure_bar)

    def _integrate(self, duration_s: float) -> None:
        self._time_s += duration_s
        if not self.mode.fired and self.state.pressure_bar <= self._standby_bar:
            return
        vessel = self.spec.vessel
        flows = Flows(self.gas_kg_s, self._feed_kg_s, self.steam_kg_s)
        self.totals.gas_kg += flows.gas_kg_s * duration_s
        self.totals.steam_kg += flows.steam_kg_s * duration_s
        state = vessel.step(self.state, flows, vessel.loss_kw(self.state.pressure_bar), duration_s)
        if self.mode is Mode.ON:
            self.totals.on_s += duration_s
        else:
            # Off line, a heater holds the standby pressure and a vent the working pressure.
            ceiling_bar = max(vessel.pressure_bar, self.state.pressure_bar)
            state = _cut_short(self.state, state, self._standby_bar, ceiling_bar)
        if self.mode is Mode.STARTING:
            self.totals.starting_s += duration_s
        self.state = state

    def _cool_to_standby(self) -> None:
        vessel = self.spec.vessel
        while self.state.pressure_bar > self._standby_bar:
            # Any loss of heat leads along the same path. This one takes 1% of the pressure a step.
            heat_kj = 0.01 * self.state.pressure_bar * vessel.storage_kj_bar(self.state)
            cooler = vessel.step(self.state, Flows(0, 0, 0), heat_kj, 1.0)
            self.state = _cut_short(self.state, cooler, self._standby_bar, math.inf)


def _cut_short(before: State, after: State, floor_bar: float, ceiling_bar: float) -> State:
    """A step, ended early where it would take the pressure out of a range."""
    pressure_bar = min(max(after.pressure_bar, floor_bar), ceiling_bar)
    if after.pressure_bar in (pressure_bar, before.pressure_bar):
        return after
    part = (pressure_bar - before.pressure_bar) / (after.pressure_bar - before.pressure_bar)
    return State(pressure_bar, before.water_m3 + part * (after.water_m3 - before.water_m3))


def _standby_bar(spec: BoilerSpec) -> float:
    """How warm an off boiler is kept: at 100 °C, or hotter if it could not else start in time.

    Found by running a start backward from the working pressure.
    """
    vessel, flows = spec.vessel, Flows(spec.gas_starting_kg_s, 0, 0)
    state = vessel.working_state
    if vessel.heat_kj_kg * spec.gas_starting_kg_s > vessel.standing_loss_kw:
        for _ in range(int(spec.startup_s)):
            state = vessel.step(state, flows, vessel.loss_kw(state.pressure_bar), -1.0)
            if state.pressure_bar <= KEPT_WARM_BAR:
                return KEPT_WARM_BAR
    return state.pressure_bar
