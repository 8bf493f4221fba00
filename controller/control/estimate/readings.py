"""From a device's raw readings to what can be believed of them."""

import math
from collections.abc import Iterator, Mapping

from controller.control.estimate import own_control
from controller.control.inputs import Setup
from controller.control.state.boiler import BoilerReport, BoilerState, Pulse
from controller.control.times import NEVER_S
from controller.plant.boiler import Boiler
from controller.plant.command_style import by_fuel_kg_s
from drivers.points import ON_OIL, RUNNING, Mode, Reading

STALE_S = 30.0
_MODES = {float(mode): mode for mode in Mode}
ZERO_OFFSET = 0.02  # Of full flow.
MOST_FLOW = 3.0
_PRESSURES_BAR = (0.01, 250.0)
_FIRING_PCT = (-5.0, 110.0)


def live_values(
    readings: Mapping[str, Reading], pulse: Pulse, now_s: float
) -> tuple[dict[str, float], Pulse, float]:
    """A device's good values, for as long as its `alive` counter moves, with its pulse and age."""
    alive = readings["alive"]
    if alive.value is not None and alive.value != pulse.value:
        pulse = Pulse(alive.value, alive.time_s)
    if now_s - pulse.moved_s > STALE_S:
        return {}, pulse, 0.0
    values = {name: read.value for name, read in readings.items() if read.value is not None}
    return values, pulse, now_s - alive.time_s if values else 0.0


def flow(value: float | None, full_kg_s: float, idle: bool) -> float | None:
    """A meter's value if it can be true.

    A little below zero is an offset where no flow is expected, and elsewhere means "no value".
    """
    if value is None or not -ZERO_OFFSET * full_kg_s * idle <= value <= MOST_FLOW * full_kg_s:
        return None
    return max(0.0, value)


def read_boiler(
    setup: Setup, was: BoilerState, readings: Mapping[str, Reading], header_bar: float, now_s: float
) -> BoilerReport:
    spec, style, last, points = was.spec, was.style, was.report, setup.points[was.name]
    raw, pulse, age_s = live_values(readings, last.pulse, now_s)
    ours = bool(raw.get("remote")) and (was.commanded or was.name in setup.unwatched)
    setting = own_control.Setting.of(was, raw, ours, header_bar)
    reported, flame = _MODES.get(raw.get("mode", math.nan)), last.flame
    if reported is not None and (style.cycles or RUNNING in raw):
        lit = reported is Mode.ON
        reported, flame = own_control.followed(was, reported, raw, setting, now_s)
        raw |= {"mode": reported} | ({"flame": lit} if RUNNING in raw or not lit else {})
    mode = last.mode if reported is None else reported
    on_line = mode is Mode.ON
    values = _credible(spec, raw, idle=not on_line or raw.get("flame") == 0)
    load_kg_s = style.load_kg_s(spec, values, points, on_line)
    steam_kg_s = last.steam_kg_s if load_kg_s is None else load_kg_s
    unsteered = style.holds_header or steam_kg_s is None or style.point not in points
    if load_kg_s is None and reported is Mode.ON and unsteered:
        guess_kg_s = own_control.by_droop_kg_s(was, setting, now_s - was.record.read_s)
        steam_kg_s = steam_kg_s if guess_kg_s is None else guess_kg_s
    # Commands could not match a boiler on line whose load cannot be read.
    known = not on_line or steam_kg_s is not None
    meters = "steam_kg_s", spec.fuel.meter, "pressure_bar", "firing_pct", ON_OIL
    return BoilerReport(
        mode=mode,
        since_s=_since_s(last, mode, now_s, setup.settled),
        steam_kg_s=steam_kg_s,
        answers=reported is not None and "remote" in raw and known,
        pulse=pulse,
        values=values,
        age_s=age_s,
        load_kg_s=load_kg_s,
        held_kg_s=style.held_kg_s(spec, values),
        by_fuel_kg_s=by_fuel_kg_s(spec, values),
        cycling=on_line and style.is_cycling(spec, values),
        failed_meters=tuple([name for name in meters if name not in values and name in points]),
        flame=flame,
    )


def _since_s(last: BoilerReport, mode: Mode | None, now_s: float, settled: bool) -> float:
    if mode is None or mode is last.mode:
        return last.since_s
    # With no past to go by, steam comes first: a boiler found off may start at once, and one
    # found firing is kept for its whole minimum time.
    if last.mode is None:
        return now_s if mode.fired and not settled else NEVER_S
    return now_s if mode.fired or last.mode.fired else last.since_s


def _credible(boiler: Boiler, raw: Mapping[str, float], idle: bool) -> dict[str, float]:
    values = dict(raw)
    for name, value in (
        ("steam_kg_s", flow(raw.get("steam_kg_s"), boiler.steam_max_kg_s, idle)),
        *_fuel_flows(boiler, raw, idle),
        ("pressure_bar", _within(raw.get("pressure_bar"), *_PRESSURES_BAR)),
        ("firing_pct", _within(raw.get("firing_pct"), *_FIRING_PCT)),
    ):
        if value is None:
            values.pop(name, None)
        else:
            values[name] = value
    return values


def _fuel_flows(
    boiler: Boiler, raw: Mapping[str, float], idle: bool
) -> Iterator[tuple[str, float | None]]:
    for fuel in boiler.fuels if ON_OIL in raw else (boiler.fuel,):
        full_per_s, unused = boiler.fired_on(fuel).full_fire_per_s, fuel is not boiler.fuel
        yield fuel.meter, flow(raw.get(fuel.meter), full_per_s, idle or unused)


def _within(value: float | None, low: float, high: float) -> float | None:
    return value if value is not None and low < value < high else None
