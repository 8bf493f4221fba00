"""Holding the header's pressure with boilers that take a firing rate.

The boilers on line and the header are one store of steam: storage × dp/dt = firing − demand, with
firing counted as the steam that it makes. An observer of that balance finds the demand, or the
error of its meter, and so needs no integrator that could wind up.
"""

import math
from collections.abc import Sequence

from controller.control.estimate.signals import HeaderSignals, lagged
from controller.control.estimate.state import SAGGING, Balance
from controller.plant.rules import Rules
from controller.plant.schema import Pressure
from controller.supervisor.memory import NEVER_S, PressureMemory, Stillness
from controller.supervisor.station import Station
from drivers.points import Mode
from drivers.units import ATMOSPHERE_BAR

_STEAM_KG_M3_BAR = 0.5  # Within 10% from 2 to 50 bar.
_OBSERVER_SPEED = 3.0  # Times that of the pressure's return.
_SLOWER_THAN_DELAY = 5.0  # A loop swings unless it is this much slower than its links.
_DELAY_FADES_S = 300.0
_LOST_AFTER_S = 5.0  # One missed poll is no reason to let go.
_TRUSTED_AFTER_S = 30.0
_AGREES_WITHIN = 0.1  # Of the set-point.
_MOST_UNSEEN_DEMAND = 3.0
_EMPTY = 0.4  # Of the set-point, above atmospheric. Below it the flow says little of the demand.
# Of the set-point: a new one is approached at this rate, and waits for a pressure that lags it.
_RAMP_PER_S, _RAMP_LEAD = 0.01 / 60, 0.02
# A reading is stuck once firing has changed by this part, and should have moved it this far.
_STUCK_FIRING, _STUCK_PRESSURE, _STUCK_DIGITS = 0.1, 0.03, 25
_COARSEST_DIGIT = 0.01  # Of the set-point.
# A PI master, tuned by Skogestad's rule for an integrating process.
_PI_SPEED, _PI_RESET = 2.0, 4.0


class PressureControl(PressureMemory):
    def __init__(
        self, pressure: Pressure, rules: Rules, memory: PressureMemory, pi_master: bool
    ) -> None:
        super().__init__(**vars(memory))
        self._on_file, self._rules, self._pi_master = pressure, rules, pi_master
        self._hold(self.setpoint_bar or pressure.setpoint_bar)
        self.reading_bar: float | None = None
        self._shortfall_of_fire_kg_s = self.coming_kg_s = 0.0
        """The most that the plan expects to be drawn."""

    @property
    def high(self) -> bool:
        return self.high_since_s is not None

    @property
    def low(self) -> bool:
        return self.reading_bar is not None and self.reading_bar < self.band.low_bar

    @property
    def sags(self) -> bool:
        bar = self.reading_bar
        return bar is not None and bar < (1 - SAGGING) * self.band.setpoint_bar

    @property
    def near_high(self) -> bool:
        """Whether a boiler's own cut-out may act. The boiler's pressure is above the header's."""
        return self.high if self.reading_bar is None else self.reading_bar >= self._halfway_bar

    @property
    def empty(self) -> bool:
        setpoint_barg = self.band.setpoint_bar - ATMOSPHERE_BAR
        bar = self.estimate_bar and self.reading_bar
        return bar is not None and bar - ATMOSPHERE_BAR < _EMPTY * setpoint_barg

    @property
    def signals(self) -> HeaderSignals:
        return HeaderSignals(self.reading_bar, self.band.setpoint_bar, self._header_kg_bar)

    @property
    def wanted_kg_s(self) -> float:
        """The firing that the consumers would take at full pressure."""
        return max(0.0, self.drawn_kg_s) * self._unseen

    def read(
        self, reading_bar: float | None, gauges_bar: Sequence[float], all_off: bool, now_s: float
    ) -> None:
        """`gauges_bar` are the good readings of the boilers on line."""
        if all_off:  # An empty header is then no stuck reading, and there is no one to hand it to.
            self.doubted_bar = None
        self.reading_bar = reading_bar = self._credible_bar(reading_bar, gauges_bar)
        if reading_bar is None:
            self.missed_s = now_s
            self.lost |= now_s - self.read_s >= _LOST_AFTER_S
            if self.lost:
                self.estimate_bar = self.high_since_s = self.still = None
            return
        self._ramp(reading_bar, min(now_s - self.read_s, _TRUSTED_AFTER_S))
        self.lost &= self.read_s != NEVER_S and now_s - self.missed_s < _TRUSTED_AFTER_S
        if reading_bar >= self.band.high_bar and not self.high:
            self.high_since_s = now_s
        elif not self.near_high:
            self.high_since_s = None

    def note_delay(self, age_s: float, stations: Sequence[Station], now_s: float) -> None:
        """The age of the header's reading, and the way to the burner that is quickest to reach."""
        ages_s = (s.watch.age_s for s in stations if s.watch.mode is Mode.ON and s.in_hand)
        delay_s = age_s + min(ages_s, default=0.0)
        self.delay_s = max(delay_s, lagged(self.delay_s, 0.0, now_s - self.read_s, _DELAY_FADES_S))

    def observe(
        self,
        stations: Sequence[Station],
        balance: Balance,
        restart_kg_s: float | None,
        now_s: float,
    ) -> None:
        """It begins again from `restart_kg_s` where what it was going by has been revised."""
        if self.reading_bar is None:
            return
        fired_kg_s, metered_kg_s = sum(s.fired_kg_s for s in stations), balance.flow_kg_s
        if self.estimate_bar is None or restart_kg_s is not None:
            self.estimate_bar, self.metered_kg_s = self.reading_bar, None
            self.drawn_kg_s = balance.firing_kg_s if restart_kg_s is None else restart_kg_s
        elif self._is_topped_up(self.reading_bar, self.estimate_bar, stations):
            self.estimate_bar = self.reading_bar
        elif (elapsed_s := now_s - self.read_s) > 0:
            self._doubt_if_stuck(self.reading_bar, stations, fired_kg_s, elapsed_s)
            storage_kg_bar = self.storage_kg_bar(stations)
            self.estimate_bar += elapsed_s * (fired_kg_s - self.drawn_kg_s) / storage_kg_bar
            surprise_bar = self.reading_bar - self.estimate_bar
            pole = math.exp(-elapsed_s * _OBSERVER_SPEED / self._response_s)
            self.estimate_bar += (1 - pole**2) * surprise_bar
            self.drawn_kg_s -= (1 - pole) ** 2 * surprise_bar * storage_kg_bar / elapsed_s
        if metered_kg_s is not None and self.metered_kg_s is not None:
            self.drawn_kg_s += metered_kg_s - self.metered_kg_s
            if self.still:
                self.still.drawn_kg_s += metered_kg_s - self.metered_kg_s
        self.metered_kg_s, self.read_s = metered_kg_s, now_s
        self._shortfall_of_fire_kg_s = balance.shortfall_of_fire_kg_s

    def demand_kg_s(self, balance: Balance) -> float | None:
        """What consumers want, as far as the header shows it."""
        drawn_kg_s = balance.flow_kg_s
        if self.estimate_bar is None:
            return drawn_kg_s
        if drawn_kg_s is None:
            drawn_kg_s = max(0.0, self.drawn_kg_s - balance.shortfall_of_fire_kg_s)
        return drawn_kg_s * self._unseen

    def firing_kg_s(self, stations: Sequence[Station]) -> float | None:
        """The total that brings the pressure back to its set-point."""
        if self.estimate_bar is None:
            return None
        if self.high:
            return 0.0
        gain_kg_s_bar = self.storage_kg_bar(stations) / self._response_s
        if self._pi_master:
            bar = self.reading_bar or self.estimate_bar
            base_kg_s, gain_kg_s_bar = self.integral_kg_s, _PI_SPEED * gain_kg_s_bar
        else:
            bar, base_kg_s = self.estimate_bar, self.drawn_kg_s
        return max(0.0, base_kg_s + gain_kg_s_bar * (self.band.setpoint_bar - bar))

    def integrate(self, supply_kg_s: float, elapsed_s: float) -> None:
        """The PI master resets towards what the boilers were given, which cannot wind up."""
        reset_s = _PI_RESET * self._response_s / _PI_SPEED
        self.integral_kg_s += (supply_kg_s - self.integral_kg_s) * min(1.0, elapsed_s / reset_s)

    def to_stop(self, stations: Sequence[Station], now_s: float) -> list[Station]:
        """Of those that would stay on, the ones that keep the pressure high even at low fire."""
        if self.high_since_s is None or now_s - self.high_since_s < self.band.response_s:
            return []
        return self._spare(stations)

    def wants_a_start(self, stations: Sequence[Station]) -> bool:
        """A boiler that warms up gives no steam, so high pressure need not hold up a needed one."""
        called = (s for s in stations if s.guard.run)
        return sum(station.balance.ceiling_kg_s for station in called) < self._needed_kg_s

    def cycles(self, stations: Sequence[Station]) -> bool:
        """Whether the boilers that must stay are at low fire, and held by their own cut-outs."""
        firing = _firing(stations)
        if not (self._cut_outs_hold and firing and all(s.in_hand for s in firing)):
            return False
        surplus = self.high or self.drawn_kg_s < sum(map(_least_kg_s, firing))
        return surplus and not self._spare(stations)

    def storage_kg_bar(self, stations: Sequence[Station]) -> float:
        on_line = (s for s in stations if s.watch.mode is Mode.ON and not s.balance.stopped)
        return self._header_kg_bar + sum(station.boiler.storage_kg_bar for station in on_line)

    @property
    def _response_s(self) -> float:
        return max(self.band.response_s, _SLOWER_THAN_DELAY * self.delay_s)

    @property
    def _header_kg_bar(self) -> float:
        return _STEAM_KG_M3_BAR * self.band.header_m3

    @property
    def _unseen(self) -> float:
        """At low pressure the consumers' valves are wide open, and they want this much more."""
        sag = self.band.low_bar / max(self.reading_bar or self.estimate_bar or math.inf, 1.0)
        return min(max(1.0, sag), _MOST_UNSEEN_DEMAND)

    def _is_topped_up(self, bar: float, last_bar: float, stations: Sequence[Station]) -> bool:
        """A boiler that joins a sagging header lifts it from its own store: no fall in the draw."""
        sagged = last_bar < min(bar, (1 - SAGGING) * self.band.setpoint_bar)
        return sagged and any(station.has_just_joined for station in stations)

    def _ramp(self, reading_bar: float, elapsed_s: float) -> None:
        now_bar, goal_bar = self.band.setpoint_bar, self._on_file.setpoint_bar
        step_bar, lead_bar = _RAMP_PER_S * now_bar * elapsed_s, _RAMP_LEAD * now_bar
        if goal_bar < now_bar:
            self._hold(min(now_bar, max(goal_bar, now_bar - step_bar, reading_bar - lead_bar)))
        elif goal_bar > now_bar:
            self._hold(max(now_bar, min(goal_bar, now_bar + step_bar, reading_bar + lead_bar)))

    def _hold(self, setpoint_bar: float) -> None:
        self.setpoint_bar = setpoint_bar
        self.band = self._on_file.model_copy(update={"setpoint_bar": setpoint_bar})
        """The plant file's table, with its limits around the set-point that is held now."""

    @property
    def _halfway_bar(self) -> float:
        return (self.band.setpoint_bar + self.band.high_bar) / 2

    @property
    def _cut_outs_hold(self) -> bool:
        bar, pressure = self.estimate_bar or 0.0, self.band
        return pressure.setpoint_bar < bar < 2 * pressure.high_bar - pressure.setpoint_bar

    @property
    def _needed_kg_s(self) -> float:
        drawn_kg_s = self.drawn_kg_s - self._shortfall_of_fire_kg_s
        return max(0.0, drawn_kg_s, self.coming_kg_s if self._cut_outs_hold else 0.0)

    def _spare(self, stations: Sequence[Station]) -> list[Station]:
        """Never the last, nor one that is soon needed: those cycle on their own cut-outs."""
        firing, spare = _firing(stations), []
        for station in sorted(firing, key=lambda s: (s.must_run, -s.boiler.steam_min_kg_s)):
            others = [other for other in firing if other is not station]
            surplus = sum(map(_least_kg_s, firing)) > self.drawn_kg_s
            sizes_kg_s = [other.firm_kg_s for other in others]
            ruled_kg_s = self._rules.spare_kg_s(sizes_kg_s) if self._cut_outs_hold else 0.0
            covered = sum(sizes_kg_s) - ruled_kg_s > self._needed_kg_s
            if station.in_hand and surplus and covered:
                firing = others
                spare.append(station)
        return spare

    def _credible_bar(self, reading_bar: float | None, gauges_bar: Sequence[float]) -> float | None:
        """None where every boiler on line says otherwise, and then until the reading moves."""
        setpoint_bar = self.band.setpoint_bar
        if reading_bar is None or not 0 < reading_bar < 3 * setpoint_bar:
            return None
        gaps_bar = (abs(bar - reading_bar) for bar in gauges_bar)
        doubted = min(gaps_bar, default=0.0) > _AGREES_WITHIN * setpoint_bar
        self.doubted_bar = reading_bar if doubted or reading_bar == self.doubted_bar else None
        return reading_bar if self.doubted_bar is None else None

    def _doubt_if_stuck(
        self, reading_bar: float, stations: Sequence[Station], fired_kg_s: float, elapsed_s: float
    ) -> None:
        """With no gauge to contradict it, a stuck reading would drive every burner to a limit.

        A boiler under its own control may hold the pressure still, whatever we do. So may the
        non-return valves, where the header is above the set-point and nothing is drawn.
        """
        still, setpoint_bar = self.still, self.band.setpoint_bar
        self.digit_bar = self.digit_bar or _COARSEST_DIGIT * setpoint_bar
        if still and still.bar != reading_bar:
            self.digit_bar, still = min(self.digit_bar, abs(reading_bar - still.bar)), None
        on_line = [station for station in stations if station.watch.mode is Mode.ON]
        witnessed = any("pressure_bar" in station.watch.values for station in on_line)
        ours = all(station.commanded and station.in_hand for station in on_line)
        if not (still and on_line and ours) or witnessed:
            self.still = Stillness(reading_bar, self.drawn_kg_s)
            return
        extra_kg_s = fired_kg_s - still.drawn_kg_s
        if extra_kg_s > 0 and reading_bar > setpoint_bar:
            return
        still.unseen_bar += elapsed_s * extra_kg_s / self.storage_kg_bar(stations)
        missed_bar = max(_STUCK_DIGITS * self.digit_bar, _STUCK_PRESSURE * setpoint_bar)
        moved = abs(extra_kg_s) > _STUCK_FIRING * max(fired_kg_s, still.drawn_kg_s)
        if moved and abs(still.unseen_bar) > missed_bar:
            self.doubted_bar = reading_bar


def _firing(stations: Sequence[Station]) -> list[Station]:
    return [s for s in stations if s.watch.mode is Mode.ON and (s.guard.run or not s.in_hand)]


def _least_kg_s(station: Station) -> float:
    return station.boiler.steam_min_kg_s if station.in_hand else station.watch.output_kg_s
