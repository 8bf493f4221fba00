"""What `identify` says: in words, as JSON, and as lines for the plant file."""

from functools import partial

import numpy as np

from controller.identify.model import EARLIER, Model, left_out_in_words
from controller.identify.timeline_words import change_lines, moment, stamp
from controller.importers.report import duration
from controller.plant.boiler import Boiler
from controller.plant.fuel import KEYS, Corner, Fuel
from controller.plant.models import SETTLED_STEPS, Response

_GOOD, _FAIR = 0.02, 0.05  # The slope's error, as a part of it.
_DEPARTS, _BENDS = 0.005, 0.02  # Of the highest gas.
_AT_AN_END = 0.02  # Of the boiler's range.
_FAR_BEYOND = 0.2  # Of the boiler's range.
_MANY_STRAYS = 0.1
_SETTLED_S = 8 * 3600.0


def document(model: Model, boiler: Boiler | None) -> dict[str, object]:
    quality, lag, points = model.quality, model.lag, curve_points(model, boiler)
    word, unit = model.log.fuel.meter.split("_", 1)
    at_min, at_max, _, _, *curve = KEYS[model.log.fuel]
    return {
        **dict(zip((f"{word}_per_steam", f"{word}_idle_{unit}"), model.line, strict=True)),
        at_min: points[0][1],
        **dict.fromkeys(curve, points[1:-1]),
        at_max: points[-1][1],
        f"{word}_over_plant_file_pct": _over_plant_file_pct(model, boiler) if boiler else None,
        "verdict": verdict(model),
        f"{word}_per_steam_error": quality.slope_error,
        "r_squared": quality.r_squared,
        f"rms_error_{unit}": quality.rms_kg_s,
        "steam_range_kg_s": model.steam_range_kg_s,
        "rows": len(model.used),
        "rows_used": int(model.used.sum()),
        "rows_left_out": {cause: int(rows.sum()) for cause, rows in model.left_out.items()},
        "dynamics": lag.table.model_dump() | {"fit_pct": lag.fit_pct} if lag else None,
        "no_dynamics": model.no_lag or None,
        "warnings": warnings(model, boiler),
        "plant_file": plant_lines(model, boiler),
        "fuel": model.log.fuel,
        **_timeline(model),
    }


def _timeline(model: Model) -> dict[str, object]:
    timeline, when = model.timeline, partial(stamp, zone=model.zone)
    changes = [
        {
            "kind": change.kind,
            "at": when(change.at_s),
            "from": when(change.from_s),
            "to": when(change.to_s),
            "fuel_pct": 100 * change.size,
            "fuel_error_pct": 100 * change.error,
        }
        for change in timeline.changes
    ]
    periods = [
        {
            "from": when(period.from_s),
            "to": when(period.to_s),
            "excess_at_start_pct": 100 * period.excess_at_start,
            "excess_at_end_pct": 100 * period.excess_at_end,
            "rows_used": int(model.used[period.rows].sum()),
            "beyond_fouling": not period.is_believed,
        }
        for period in timeline.periods
    ]
    now = timeline.now
    span = {"from": when(now.to_s if now.drifts else now.from_s), "to": when(now.to_s)}
    return {"changes": changes, "periods": periods, "curve_describes": span}


def described(model: Model) -> str:
    """The time for which the curve holds, in a log with a change."""
    now, when = model.timeline.now, partial(moment, zone=model.zone)
    if now.drifts:
        return f"the boiler as it was at {when(now.to_s)}, after the drift"
    return f"the boiler from {when(now.from_s)} to {when(now.to_s)}"


def _changes(model: Model) -> list[str]:
    timeline = model.timeline
    if not timeline.changes:
        if not timeline.is_searched:
            return ["Change:   not looked for, as the log is too short."]
        return [f"Change:   none stands out in the {model.log.word} for the same steam."]
    shape = "Its shape is from all periods, each brought to that level."
    if EARLIER in model.left_out:
        shape = "The slope changed too, so the other periods are left out."
    return [
        *change_lines(timeline, model.log, model.zone),
        f"Period:   the curve is of {described(model)}. {shape}",
    ]


def summary(model: Model, boiler: Boiler | None) -> list[str]:
    quality, (low, high) = model.quality, model.steam_range_kg_s
    scatter = quality.rms_kg_s / model.log.gas_kg_s[model.used].mean()
    dynamics = f"not fitted, as {model.no_lag}."
    if lag := model.lag:
        covered = duration(_time_to_cover_s(lag.response, 0.9))
        fits = f"the simulation fits {lag.fit_pct:.1f}%"
        dynamics = f"{model.log.word} covers 90% of a step in {covered}; {fits}."
    units = "in kW and kg/s" if model.log.fuel is Fuel.ELECTRICITY else "in kg/s"
    return [
        f"Fuel curve: {equation(model)}, {units}, for steam from {low:.3g} to {high:.3g}"
        f"{', with a bend' if model.curve else ''}.",
        f"Bend:     {_bend_in_words(model, boiler)}",
        *([f"File:     {_comparison(model, boiler)}"] if boiler else []),
        *_changes(model),
        f"Fit:      {verdict(model)}. The slope is uncertain by "
        f"{model.slope_uncertainty:.1%}, R² is {quality.r_squared:.4f}, "
        f"and the scatter is {scatter:.1%} of the {model.log.word}.",
        f"Rows:     {model.used.sum():,} of {len(model.used):,} used. "
        f"Left out: {left_out_in_words(model.left_out)}.",
        f"Dynamics: {dynamics}",
        *(f"Warning:  {warning}" for warning in warnings(model, boiler)),
    ]


def equation(model: Model) -> str:
    slope, idle_kg_s = model.line
    sign = "-" if idle_kg_s < 0 else "+"
    return f"{model.log.word} = {slope:.4g} * steam {sign} {abs(idle_kg_s):.3g}"


def verdict(model: Model) -> str:
    error = model.slope_uncertainty
    if error <= _GOOD and model.quality.r_squared >= 0.95 and _strays(model) <= _MANY_STRAYS:
        return "good"
    return "fair" if error <= _FAIR and model.quality.r_squared >= 0.8 else "poor"


def warnings(model: Model, boiler: Boiler | None) -> list[str]:
    found, word = [], model.log.word
    low, high = model.steam_range_kg_s
    if verdict(model) == "poor":
        found.append("Do not rely on this line. Check the meters, or log a wider range of load.")
    if _strays(model) > _MANY_STRAYS:
        found.append(f"{_strays(model):.0%} of the running rows are far from the line.")
    now = model.timeline.now
    if model.timeline.changes and (lasted_s := now.to_s - now.from_s) < _SETTLED_S:
        found.append(
            f"The curve's level rests on {duration(lasted_s)} of the log. "
            "See that it lasts before you change the plant file."
        )
    if (bend := _unproven_bend(model)) > _BENDS:
        found.append(
            f"The {word} curves away from the fit by up to {bend:.1%} of the highest {word}. "
            "To tell that from drift and noise, log each load several times within a few days."
        )
    if boiler:
        beyond = max(low - boiler.steam_min_kg_s, boiler.steam_max_kg_s - high)
        if beyond > _FAR_BEYOND * (boiler.steam_max_kg_s - boiler.steam_min_kg_s):
            found.append(f"The range of {boiler.name} reaches {beyond:.2g} kg/s beyond the log's.")
        if high > (1 + _FAR_BEYOND) * boiler.steam_max_kg_s:
            found.append(
                f"The log reaches {high:.3g} kg/s, far above the {boiler.steam_max_kg_s:g} of "
                f"{boiler.name}. Is it that boiler's, and is its unit right?"
            )
    if _gas_kg_s(model, _ends_kg_s(model, boiler)[0]) < 0:
        found.append(f"The line gives less than no {word} at low fire, so the lines below say 0.")
    return found


def plant_lines(model: Model, boiler: Boiler | None) -> str:
    """A boiler of the plant file keeps its range, which it may give in other units."""
    (low, at_low), *corners, (high, at_high) = curve_points(model, boiler)
    seen = "# As far as the log shows. --plant takes the boiler's own range."
    lines = [] if boiler else [f"steam_min_kg_s = {low}  {seen}", f"steam_max_kg_s = {high}"]
    if model.timeline.changes:
        lines.insert(0, f"# Of {described(model)}.")
    at_min, at_max, _, _, *curve = KEYS[model.log.fuel]
    lines += [f"{at_min} = {at_low:.6g}", f"{at_max} = {at_high:.6g}"]
    if curve and (corners or (boiler and getattr(boiler, curve[0]))):
        lines.insert(-1, f"{curve[0]} = {[list(corner) for corner in corners]}")
    if model.lag:
        # Inline, since a table's heading would take in the boiler's keys that follow it.
        b, f, step_s = model.lag.table.b, model.lag.table.f, model.lag.table.step_s
        lines.append("# In place of [boiler.dynamics], if it has that table.")
        lines.append(f"dynamics = {{ b = {list(b)}, f = {list(f)}, step_s = {step_s:g} }}")
    return "\n".join(lines)


def curve_points(model: Model, boiler: Boiler | None) -> list[Corner]:
    """As the plant file takes them: low fire, the corners within the range, and full fire."""
    low, high = _ends_kg_s(model, boiler)
    corners: list[float] = []
    ends_alone = model.log.fuel is Fuel.ELECTRICITY or (boiler and boiler.command == "low-high")
    if model.curve and not ends_alone:
        margin = _AT_AN_END * (high - low)
        rounded = (float(f"{steam:.3g}") for steam in model.curve.steams_kg_s[1:-1])
        corners = sorted({steam for steam in rounded if low + margin < steam < high - margin})
    loads = (low, *corners, high)
    return [(steam, float(f"{max(0.0, _gas_kg_s(model, steam)):.5g}")) for steam in loads]


def _bend_in_words(model: Model, boiler: Boiler | None) -> str:
    word = model.log.word
    if not (curve := model.curve):
        if (bend := _unproven_bend(model)) <= _DEPARTS:
            return "none stands out at the logged loads, so a straight line will do."
        enough = "is the best that this log gives" if bend > _BENDS else "will do"
        return (
            f"the rows depart from the line by up to {bend:.1%} of the highest {word}, which "
            f"noise or drift may explain, so a straight line {enough}."
        )
    chord_kg_s = np.interp(curve.steams_kg_s, curve.steams_kg_s[[0, -1]], curve.gases_kg_s[[0, -1]])
    bend = max((curve.gases_kg_s - chord_kg_s) / curve.gases_kg_s[-1], key=abs)
    places = " and ".join(f"{steam:.3g}" for steam in curve.steams_kg_s[1:-1])
    unused = (
        "" if curve_points(model, boiler)[1:-1] else " The boiler's table needs no point there."
    )
    return (
        f"at {places} kg/s of steam. The curve runs up to {abs(bend):.1%} of the highest {word} "
        f"{'above' if bend > 0 else 'below'} the line between its ends.{unused}"
    )


def _unproven_bend(model: Model) -> float:
    return model.quality.bend_kg_s / _gas_kg_s(model, model.steam_range_kg_s[1])


def _over_plant_file_pct(model: Model, boiler: Boiler) -> float | None:
    """The gas at the level of now, over that of the plant file's curve at the same loads."""
    gas_kg_s = float(model.log.gas_kg_s[model.used].sum())
    filed_kg_s = sum(map(boiler.fuel_curve.fuel_per_s, model.log.steam_kg_s[model.used].tolist()))
    return 100 * (gas_kg_s / filed_kg_s - 1) if filed_kg_s > 0 else None


def _comparison(model: Model, boiler: Boiler) -> str:
    word, verb = model.log.word, "takes" if model.log.fuel is Fuel.ELECTRICITY else "burns"
    if (over_pct := _over_plant_file_pct(model, boiler)) is None:
        return f"the fuel curve of {boiler.name} gives no {word} at these loads."
    differs = f"{abs(over_pct):.1f}% {'less' if over_pct < 0 else 'more'} {word} than"
    amount = differs if round(over_pct, 1) else f"as much {word} as"
    who = "the boiler now" if model.timeline.changes else "the log"
    return f"{who} {verb} {amount} the fuel curve of {boiler.name} gives at the same loads."


def _ends_kg_s(model: Model, boiler: Boiler | None) -> tuple[float, float]:
    if boiler:
        return boiler.steam_min_kg_s, boiler.steam_max_kg_s
    low, high = model.steam_range_kg_s
    return float(f"{low:.3g}"), float(f"{high:.3g}")


def _gas_kg_s(model: Model, steam_kg_s: float) -> float:
    return float(model.gas_kg_s(np.array(steam_kg_s)))


def _strays(model: Model) -> float:
    strays = model.left_out["far from the line"].sum()
    return float(strays / (strays + model.used.sum()))


def _time_to_cover_s(response: Response, part: float) -> float:
    return response.step_s * int(np.argmax(response.simulate(np.ones(SETTLED_STEPS)) >= part))
