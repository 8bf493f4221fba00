"""Reading the header's pressure, and finding from it what is drawn.

The boilers on line and the header are one store of steam: storage × dp/dt = firing − demand, with
firing counted as the steam that it makes. An observer of that balance finds the demand, or the
error of its meter, and so the pressure loop needs no integrator that could wind up.
"""

import math
from collections.abc import Sequence

from controller.control.estimate.signals import lagged
from controller.control.state.balance import SAGGING, Balance
from controller.control.state.boiler import JOINING_S, BoilerState
from controller.control.state.pressure import HeaderPressure, Observer, Stillness
from controller.control.times import NEVER_S
from controller.plant.command_style import fire_is_read
from controller.plant.schema import Pressure
from drivers.points import Mode

_OBSERVER_SPEED = 3.0  # Times that of the pressure's return.
_DELAY_FADES_S = 300.0
_LOST_AFTER_S = 5.0  # One missed poll is no reason to let go.
_TRUSTED_AFTER_S = 30.0
_AGREES_WITHIN = 0.1  # Of the set-point.
# Of the set-point: a new one is approached at this rate, and waits for a pressure that lags it.
_RAMP_PER_S, _RAMP_LEAD = 0.01 / 60, 0.02
# A reading is stuck once firing has changed by this part, and should have moved it this far.
_STUCK_FIRING, _STUCK_PRESSURE, _STUCK_DIGITS = 0.1, 0.03, 25
_COARSEST_DIGIT = 0.01  # Of the set-point.


def read_pressure(
    on_file: Pressure,
    bar: float | None,
    gauges_bar: Sequence[float],
    all_off: bool,
    now_s: float,
    last: Observer,
) -> HeaderPressure:
    """`gauges_bar` are the good readings of the boilers on line."""
    setpoint_bar = last.setpoint_bar or on_file.setpoint_bar
    # With all off, an empty header is no stuck reading, and there is no one to hand it to.
    doubted_bar = None if all_off else last.doubted_bar
    bar, doubted_bar = _credible(bar, gauges_bar, setpoint_bar, doubted_bar)
    if bar is None:
        observer = last._replace(missed_s=now_s, doubted_bar=doubted_bar, setpoint_bar=setpoint_bar)
        if last.lost or now_s - last.read_s >= _LOST_AFTER_S:
            observer = observer._replace(
                lost=True, estimate_bar=None, high_since_s=None, still=None
            )
        return HeaderPressure(_band(on_file, setpoint_bar), None, observer)

    elapsed_s = min(now_s - last.read_s, _TRUSTED_AFTER_S)
    band = _band(on_file, _ramped(setpoint_bar, on_file.setpoint_bar, bar, elapsed_s))
    high_since_s = last.high_since_s if HeaderPressure(band, bar, last).near_high else None
    if bar >= band.high_bar and high_since_s is None:
        high_since_s = now_s
    observer = last._replace(
        lost=last.lost and last.read_s != NEVER_S and now_s - last.missed_s < _TRUSTED_AFTER_S,
        doubted_bar=None,
        high_since_s=high_since_s,
        setpoint_bar=band.setpoint_bar,
    )
    return HeaderPressure(band, bar, observer)


def observe(
    pressure: HeaderPressure,
    boilers: Sequence[BoilerState],
    balance: Balance,
    restart_kg_s: float | None,
    age_s: float,
    now_s: float,
) -> HeaderPressure:
    """It begins again from `restart_kg_s` where what it was going by has been revised."""
    pressure = _with_delay(pressure, boilers, age_s, now_s)
    bar, now = pressure.reading_bar, pressure.observer
    if bar is None:
        return pressure
    if (last_bar := now.estimate_bar) is None or restart_kg_s is not None:
        drawn_kg_s = balance.firing_kg_s if restart_kg_s is None else restart_kg_s
        now = now._replace(estimate_bar=bar, drawn_kg_s=drawn_kg_s, metered_kg_s=None)
    elif _is_topped_up(bar, last_bar, pressure.band, boilers):
        now = now._replace(estimate_bar=bar)
    elif (elapsed_s := now_s - now.read_s) > 0:
        storage_kg_bar = pressure.storage_kg_bar(boilers)
        fire_kg_s = sum(map(fired_kg_s, boilers))
        estimate_bar = last_bar + elapsed_s * (fire_kg_s - now.drawn_kg_s) / storage_kg_bar
        surprise_bar = bar - estimate_bar
        pole = math.exp(-elapsed_s * _OBSERVER_SPEED / pressure.response_s)
        now = _doubted_if_stuck(pressure, bar, boilers, fire_kg_s, elapsed_s)._replace(
            estimate_bar=estimate_bar + (1 - pole**2) * surprise_bar,
            drawn_kg_s=now.drawn_kg_s - (1 - pole) ** 2 * surprise_bar * storage_kg_bar / elapsed_s,
        )
    return HeaderPressure(pressure.band, bar, _fed_forward(now, balance, now_s))


def fired_kg_s(boiler: BoilerState) -> float:
    """The steam that its fire has been making."""
    report = boiler.report
    unset = boiler.style.holds_header or report.cycling or not boiler.commanded
    by_report = unset or fire_is_read(boiler.spec, report.values)
    return report.output_kg_s if by_report else boiler.supply_kg_s


def _fed_forward(observer: Observer, balance: Balance, now_s: float) -> Observer:
    """A change at the flow meter counts at once, before the pressure shows it."""
    drawn_kg_s, still = observer.drawn_kg_s, observer.still
    if balance.flow_kg_s is not None and observer.metered_kg_s is not None:
        change_kg_s = balance.flow_kg_s - observer.metered_kg_s
        drawn_kg_s += change_kg_s
        still = still and still._replace(drawn_kg_s=still.drawn_kg_s + change_kg_s)
    return observer._replace(
        read_s=now_s,
        still=still,
        drawn_kg_s=drawn_kg_s,
        shortfall_of_fire_kg_s=balance.shortfall_of_fire_kg_s,
        metered_kg_s=balance.flow_kg_s,
    )


def _credible(
    bar: float | None, gauges_bar: Sequence[float], setpoint_bar: float, doubted_bar: float | None
) -> tuple[float | None, float | None]:
    """The reading to believe, and the one in doubt.

    It is doubted where every boiler on line says otherwise, and then until it moves.
    """
    if bar is None or not 0 < bar < 3 * setpoint_bar:
        return None, doubted_bar
    nearest_bar = min((abs(gauge_bar - bar) for gauge_bar in gauges_bar), default=0.0)
    doubted = nearest_bar > _AGREES_WITHIN * setpoint_bar or bar == doubted_bar
    return (None, bar) if doubted else (bar, None)


def _ramped(held_bar: float, goal_bar: float, bar: float, elapsed_s: float) -> float:
    step_bar, lead_bar = _RAMP_PER_S * held_bar * elapsed_s, _RAMP_LEAD * held_bar
    if goal_bar < held_bar:
        return min(held_bar, max(goal_bar, held_bar - step_bar, bar - lead_bar))
    return max(held_bar, min(goal_bar, held_bar + step_bar, bar + lead_bar))


def _band(on_file: Pressure, setpoint_bar: float) -> Pressure:
    if setpoint_bar == on_file.setpoint_bar:
        return on_file
    return on_file.model_copy(update={"setpoint_bar": setpoint_bar})


def _with_delay(
    pressure: HeaderPressure, boilers: Sequence[BoilerState], age_s: float, now_s: float
) -> HeaderPressure:
    """The age of the header's reading, and the way to the burner that is quickest to reach."""
    observer = pressure.observer
    ages_s = (b.report.age_s for b in boilers if b.mode is Mode.ON and b.controllable)
    faded_s = lagged(observer.delay_s, 0.0, now_s - observer.read_s, _DELAY_FADES_S)
    delay_s = max(age_s + min(ages_s, default=0.0), faded_s)
    if delay_s == observer.delay_s:
        return pressure
    return pressure._replace(observer=observer._replace(delay_s=delay_s))


def _is_topped_up(
    bar: float, last_bar: float, band: Pressure, boilers: Sequence[BoilerState]
) -> bool:
    """A boiler that joins a sagging header lifts it from its own store: no fall in the draw."""
    sagged = last_bar < min(bar, (1 - SAGGING) * band.setpoint_bar)
    return sagged and any(b.mode is Mode.ON and b.in_mode_s <= JOINING_S for b in boilers)


def _doubted_if_stuck(
    pressure: HeaderPressure,
    bar: float,
    boilers: Sequence[BoilerState],
    fire_kg_s: float,
    elapsed_s: float,
) -> Observer:
    """With no gauge to contradict it, a stuck reading would drive every burner to a limit.

    A boiler under its own control may hold the pressure still, whatever we do. So may the
    non-return valves, where the header is above the set-point and nothing is drawn.
    """
    observer, setpoint_bar = pressure.observer, pressure.band.setpoint_bar
    still, digit_bar = observer.still, observer.digit_bar or _COARSEST_DIGIT * setpoint_bar
    if still and still.bar != bar:
        digit_bar, still = min(digit_bar, abs(bar - still.bar)), None
    on_line = [boiler for boiler in boilers if boiler.mode is Mode.ON]
    witnessed = any("pressure_bar" in boiler.report.values for boiler in on_line)
    ours = all(b.commanded and b.controllable and not b.style.holds_header for b in on_line)
    if not (still and on_line and ours) or witnessed:
        return observer._replace(still=Stillness(bar, observer.drawn_kg_s), digit_bar=digit_bar)
    extra_kg_s = fire_kg_s - still.drawn_kg_s
    if extra_kg_s > 0 and bar > setpoint_bar:
        return observer
    unseen_bar = still.unseen_bar + elapsed_s * extra_kg_s / pressure.storage_kg_bar(boilers)
    missed_bar = max(_STUCK_DIGITS * digit_bar, _STUCK_PRESSURE * setpoint_bar)
    moved = abs(extra_kg_s) > _STUCK_FIRING * max(fire_kg_s, still.drawn_kg_s)
    doubted_bar = bar if moved and abs(unseen_bar) > missed_bar else observer.doubted_bar
    return observer._replace(still=still._replace(unseen_bar=unseen_bar), doubted_bar=doubted_bar)
