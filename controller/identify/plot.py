"""The fit as one SVG picture that needs nothing else."""

import math
from functools import partial
from html import escape
from itertools import cycle
from typing import NamedTuple

import numpy as np

from controller.identify.dynamics import Lag
from controller.identify.findings import described, equation, verdict
from controller.identify.log import Log
from controller.identify.model import EARLIER, Model
from controller.identify.timeline_words import moment
from controller.importers.cells.packed import Mask
from controller.plant.boiler import Boiler
from controller.plant.models import Array
from drivers.units import DAY_S

_WIDTH, _LEFT, _RIGHT = 860, 84, 830
_ABOVE, _BELOW = 44, 56
_SHOWN_S = 2 * 3600.0
# Told apart by those who cannot tell red from green, and on paper by lightness.
_USED, _LEFT_OUT, _FITTED, _FILED = "#0072b2", "#e69f00", "#111111", "#cc79a7"
_EARLIER = ("#009e73", "#56b4e9", "#999999", "#d55e00")
_LABEL = (
    'text-anchor="middle" font-weight="bold" stroke="white" stroke-width="3" paint-order="stroke"'
)


class _Panel(NamedTuple):
    top: int
    height: int
    x_ticks: Array
    y_ticks: Array

    @property
    def bottom(self) -> int:
        return self.top + self.height

    def x(self, values: Array) -> Array:
        return np.interp(values, self.x_ticks[[0, -1]], [_LEFT, _RIGHT])

    def y(self, values: Array) -> Array:
        return np.interp(values, self.y_ticks[[0, -1]], [self.bottom, self.top])

    def frame(self, title: str, x_name: str, y_name: str, key: dict[str, str]) -> str:
        middle = (self.top + self.bottom) // 2
        parts = [
            _text(_LEFT, self.top - 12, title, 'font-weight="bold"'),
            _text((_LEFT + _RIGHT) / 2, self.bottom + 40, x_name, 'text-anchor="middle"'),
            _text(
                0, 0, y_name, f'text-anchor="middle" transform="translate(22 {middle}) rotate(-90)"'
            ),
        ]
        for tick, x in zip(self.x_ticks, self.x(self.x_ticks), strict=True):
            parts.append(f'<path d="M{x:.0f} {self.top}V{self.bottom}" stroke="#ddd"/>')
            parts.append(_text(x, self.bottom + 18, f"{tick:g}", 'text-anchor="middle"'))
        for tick, y in zip(self.y_ticks, self.y(self.y_ticks), strict=True):
            parts.append(f'<path d="M{_LEFT} {y:.0f}H{_RIGHT}" stroke="#ddd"/>')
            parts.append(_text(_LEFT - 8, y + 4, f"{tick:g}", 'text-anchor="end"'))
        for place, (name, colour) in enumerate(reversed(key.items()), 1):
            x = _RIGHT - 88 * place + 16
            parts.append(f'<circle cx="{x}" cy="{self.top - 16}" r="4" fill="{colour}"/>')
            parts.append(_text(x + 9, self.top - 12, name))
        return "\n".join(parts)

    def dots(self, xs: Array, ys: Array, colour: str, size: int = 3) -> str:
        """One for each place that has any, so that a long log makes no large file."""
        inside = (xs >= self.x_ticks[0]) & (xs <= self.x_ticks[-1])
        inside &= (ys >= self.y_ticks[0]) & (ys <= self.y_ticks[-1])
        places = np.unique(np.round([self.x(xs[inside]), self.y(ys[inside])]).astype(int), axis=1)
        path = "".join(f"M{x} {y}h.1" for x, y in places.T)
        stroke = f'stroke="{colour}" stroke-width="{size}" stroke-linecap="round"'
        return f'<path d="{path}" {stroke}/>'

    def curve(self, xs: Array, ys: Array, colour: str, width: float = 1.5) -> str:
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(self.x(xs), self.y(ys), strict=True))
        return f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{width}"/>'


def draw(model: Model, name: str, boiler: Boiler | None = None) -> str:
    parts, bottom = [], 56
    if model.timeline.changes:
        parts, bottom = [_text(_LEFT, 70, f"The fit is of {described(model)}.")], 74
    for panel_of in (
        partial(_fuel_curve, model, boiler),
        partial(_bend, model),
        partial(_changes if model.timeline.changes else _errors, model),
    ):
        panel, part = panel_of(bottom + _ABOVE)
        parts.append(part)
        bottom = panel.bottom + _BELOW
    if model.lag:
        panel, part = _dynamics(model.lag, model.log, bottom + _ABOVE)
        parts.append(part)
        bottom = panel.bottom + _BELOW
    quality = f"R² is {model.quality.r_squared:.4f}: a {verdict(model)} fit."
    result = f"{equation(model)}, in kg/s{', with a bend' if model.curve else ''}. {quality}"
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{bottom}" '
            f'viewBox="0 0 {_WIDTH} {bottom}" font-family="sans-serif" font-size="13" role="img">',
            f"<title>{_plain(name)}: {_plain(result)}</title>",
            '<rect width="100%" height="100%" fill="white"/>',
            _text(_LEFT, 30, name, 'font-size="18" font-weight="bold"'),
            _text(_LEFT, 52, result),
            *parts,
            "</svg>\n",
        ]
    )


def _fuel_curve(model: Model, boiler: Boiler | None, top: int) -> tuple[_Panel, str]:
    steam, gas, periods = model.log.steam_kg_s, _metered_kg_s(model), _by_period(model)
    used = np.any(list(periods.values()), axis=0)
    panel = _Panel(top, 360, _ticks(0, steam[used].max()), _ticks(0, gas[used].max()))
    loads = _corners_kg_s(model)
    key = _key(model, 2) | {"Left out": _LEFT_OUT, "Fitted": _FITTED}
    key |= {"Plant file": _FILED} if boiler else {}
    parts = [
        panel.frame(f"{_name(model.log)} against steam", _steam_name(model), _axis(model.log), key),
        panel.dots(steam[~used], gas[~used], _LEFT_OUT),
        *(panel.dots(steam[rows], gas[rows], colour) for colour, rows in periods.items()),
    ]
    if boiler:
        parts.append(panel.curve(*_filed(boiler, panel), _FILED, 2.5))
    parts.append(panel.curve(loads, model.gas_kg_s(loads), _FITTED))
    return panel, "\n".join(parts)


def _metered_kg_s(model: Model) -> Array:
    return model.log.gas_kg_s / model.timeline.to_now


def _colours(model: Model) -> list[str]:
    """Of each period. That of now has the colour of a log with no change."""
    timeline, earlier = model.timeline, cycle(_EARLIER)
    return [
        _USED if period == timeline.now else next(earlier) if period.is_believed else _LEFT_OUT
        for period in timeline.periods
    ]


def _by_period(model: Model) -> dict[str, Mask]:
    """The rows that are no strays, by their period's colour. Those of now come last, on top."""
    shown, colours = model.used | model.left_out.get(EARLIER, False), _colours(model)
    rows = {colour: np.zeros(len(shown), dtype=bool) for colour in (*_EARLIER, _LEFT_OUT, _USED)}
    for period, colour in zip(model.timeline.periods, colours, strict=True):
        rows[colour][period.rows] = shown[period.rows]
    return {colour: own for colour, own in rows.items() if own.any()}


def _key(model: Model, room: int) -> dict[str, str]:
    """Where there is no room for all earlier periods, the panel of time tells their colours."""
    if not model.timeline.changes:
        return {"Used": _USED}
    earlier = [(n, c) for n, c in enumerate(_colours(model), 1) if c in _EARLIER]
    named = earlier if len(earlier) <= room else []
    return {f"Period {number}": colour for number, colour in named} | {"Now": _USED}


def _filed(boiler: Boiler, panel: _Panel) -> tuple[Array, Array]:
    """The part of the plant file's curve that lies within the panel."""
    curve = boiler.fuel_curve
    most_kg_s = min(panel.x_ticks[-1], curve.steam_kg_s(panel.y_ticks[-1]))
    loads = [min(steam, most_kg_s) for steam, _ in curve.corners if curve.corners[0][0] < most_kg_s]
    return np.array(loads), np.array(list(map(curve.fuel_per_s, loads)))


def _bend(model: Model, top: int) -> tuple[_Panel, str]:
    """A bend of a percent or two cannot be seen until the line is taken away."""
    steam, gas = model.log.steam_kg_s[model.used], model.log.gas_kg_s[model.used]
    loads = _corners_kg_s(model)
    logged, fitted = (
        100 * (gas_kg_s - model.line.gas_kg_s(steam_kg_s)) / gas.mean()
        for steam_kg_s, gas_kg_s in ((steam, gas), (loads, model.gas_kg_s(loads)))
    )
    most = max(0.1, float(np.percentile(np.abs(logged), 99)), float(np.abs(fitted).max()))
    panel = _Panel(top, 200, _ticks(0, steam.max()), _ticks(-most, most, 6))
    parts = [
        panel.frame(
            f"{_name(model.log)} above the straight line"
            + (", at the level of now" if model.timeline.changes else ""),
            _steam_name(model),
            f"% of mean {model.log.word}",
            {},
        ),
        *(
            panel.dots(steam[rows[model.used]], logged[rows[model.used]], colour)
            for colour, rows in _by_period(model).items()
        ),
        panel.curve(loads, fitted, _FITTED, 2),
        panel.dots(loads[1:-1], fitted[1:-1], _FITTED, 9),
    ]
    return panel, "\n".join(parts)


def _corners_kg_s(model: Model) -> Array:
    """The loads at which the fit begins, turns and ends."""
    steam = model.log.steam_kg_s[model.used]
    corners = model.curve.steams_kg_s[1:-1] if model.curve else ()
    return np.array([steam.min(), *corners, steam.max()])


def _name(log: Log) -> str:
    return log.word.capitalize()


def _axis(log: Log) -> str:
    return f"{_name(log)}, {log.unit}"


def _steam_name(model: Model) -> str:
    return "Steam after the fitted lag, kg/s" if model.lag else "Steam, kg/s"


def _errors(model: Model, top: int) -> tuple[_Panel, str]:
    """A drift shows a burner that fouls, or a meter that does."""
    log, used, strays = model.log, model.used, model.left_out["far from the line"]
    unit, unit_s = _time_unit(log)
    times = (log.times_s - log.times_s[0]) / unit_s
    errors = 100 * (log.gas_kg_s - model.gas_kg_s(log.steam_kg_s)) / log.gas_kg_s[used].mean()
    most = max(0.1, float(np.abs(errors[used]).max()))
    panel = _Panel(top, 160, _ticks(0, times[-1]), _ticks(-most, most, 4))
    parts = [
        panel.frame(
            f"{_name(log)} above the fit", f"{unit} into the log", f"% of mean {model.log.word}", {}
        ),
        panel.dots(times[strays], errors[strays], _LEFT_OUT),
        panel.dots(times[used], errors[used], _USED),
        panel.curve(times[[0, -1]], np.zeros(2), _FITTED),
    ]
    return panel, "\n".join(parts)


def _time_unit(log: Log) -> tuple[str, float]:
    return ("Days", DAY_S) if np.ptp(log.times_s) > 3 * DAY_S else ("Hours", 3600)


def _changes(model: Model, top: int) -> tuple[_Panel, str]:
    """Each row's gas over what its steam took at first, and the fitted level through them."""
    log, timeline, periods = model.log, model.timeline, _by_period(model)
    (unit, unit_s), strays = _time_unit(log), model.left_out["far from the line"]
    times = (log.times_s - log.times_s[0]) / unit_s
    at_first_kg_s = model.gas_kg_s(log.steam_kg_s) / (1 + timeline.now.excess_at_end)
    at_first_kg_s[at_first_kg_s <= 0] = np.nan
    excess, level = 100 * (_metered_kg_s(model) / at_first_kg_s - 1), 100 * (timeline.levels - 1)
    scatter = float(np.nanpercentile(np.abs(excess - level)[model.used], 99))
    spread = max(scatter, 0.15 * float(np.ptp(level)))
    y_ticks = _ticks(level.min() - spread, level.max() + 1.3 * spread, 8)
    panel = _Panel(top, 240, _ticks(0, times[-1]), y_ticks)
    title = f"{_name(log)} for the same steam"
    x_name = f"{unit} since {moment(log.times_s[0], model.zone)}"
    parts = [
        panel.frame(title, x_name, "% above the first level", _key(model, len(_EARLIER))),
        panel.dots(times[strays], excess[strays], _LEFT_OUT),
        *(panel.dots(times[rows], excess[rows], colour) for colour, rows in periods.items()),
    ]
    ends = np.searchsorted(log.times_s, [(each.from_s, each.to_s) for each in timeline.periods])
    drawn = np.union1d(ends, np.linspace(ends.min(), ends.max(), _WIDTH).astype(int))
    parts.append(panel.curve(times[drawn], level[drawn], _FITTED, 2))
    for number, change in enumerate(timeline.changes):
        at_s = change.at_s if change.kind == "step" else (change.from_s + change.to_s) / 2
        x = min(float(panel.x(np.array((at_s - log.times_s[0]) / unit_s))), _RIGHT - 24)
        y = panel.top + 16 * (1 + number % 2)  # So that the two ends of an episode stay apart.
        parts.append(_text(x, y, f"{change.size:+.1%}", _LABEL))
    return panel, "\n".join(parts)


def _dynamics(lag: Lag, log: Log, top: int) -> tuple[_Panel, str]:
    """The hours of the longest stretch in which the load moves most."""
    stretch = lag.stretches[0]
    samples = min(len(stretch.times_s) - 1, round(_SHOWN_S / lag.table.step_s))
    moves = np.convolve(np.diff(stretch.steam_kg_s) ** 2, np.ones(samples), "valid")
    first = max(0, int(moves.argmax()))
    shown = slice(first, first + samples)
    minutes = (stretch.times_s[shown] - stretch.times_s[first]) / 60
    logged, fitted = stretch.gas_kg_s[shown], lag.gas_kg_s(stretch)[shown]
    both = np.concatenate([logged, fitted])
    panel = _Panel(top, 200, _ticks(0, minutes[-1]), _ticks(np.nanmin(both), np.nanmax(both), 5))
    title = f"{_name(log)} simulated from steam: {lag.fit_pct:.1f}% fit"
    parts = [
        panel.frame(title, "Minutes", _axis(log), {"Logged": _USED, "Fitted": _FITTED}),
        panel.dots(minutes, logged, _USED),
        panel.curve(minutes, fitted, _FITTED, 1),
    ]
    return panel, "\n".join(parts)


def _ticks(low: float, high: float, most: int = 8) -> Array:
    """Round numbers that take in both ends."""
    rough = (high - low or abs(high) or 1.0) / most
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * size for size in (1, 2, 5, 10) if power * size >= rough * (1 - 1e-9))
    first = math.floor(low / step)
    return step * np.arange(first, max(first + 1, math.ceil(high / step)) + 1, dtype=float)


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{_plain(text)}</text>'


def _plain(text: str) -> str:
    return escape("".join(character if character.isprintable() else "?" for character in text))
