"""What `identify` says: in words, as JSON, and as lines for the plant file."""

import numpy as np

from controller.identify.model import Model, left_out_in_words
from controller.importers.report import duration
from controller.plant.boiler import Boiler
from controller.plant.models import SETTLED_STEPS, Response

_GOOD, _FAIR = 0.02, 0.05  # The slope's error, as a part of it.
_BENDS = 0.02  # Of the highest gas.
_FAR_BEYOND = 0.2  # Of the boiler's range.
_MANY_STRAYS = 0.1


def document(model: Model, boiler: Boiler | None) -> dict[str, object]:
    quality, lag = model.quality, model.lag
    return {
        **model.line._asdict(),
        "verdict": verdict(model),
        "gas_per_steam_error": quality.slope_error,
        "r_squared": quality.r_squared,
        "rms_error_kg_s": quality.rms_kg_s,
        "steam_range_kg_s": model.steam_range_kg_s,
        "rows": len(model.used),
        "rows_used": int(model.used.sum()),
        "rows_left_out": {cause: int(rows.sum()) for cause, rows in model.left_out.items()},
        "dynamics": lag.table.model_dump() | {"fit_pct": lag.fit_pct} if lag else None,
        "no_dynamics": model.no_lag or None,
        "warnings": warnings(model, boiler),
        "plant_file": plant_lines(model, boiler),
    }


def summary(model: Model, boiler: Boiler | None) -> list[str]:
    quality, (low, high) = model.quality, model.steam_range_kg_s
    scatter = quality.rms_kg_s / model.log.gas_kg_s[model.used].mean()
    dynamics = f"not fitted, as {model.no_lag}."
    if lag := model.lag:
        covered = duration(_time_to_cover_s(lag.response, 0.9))
        dynamics = f"gas covers 90% of a step in {covered}; the simulation fits {lag.fit_pct:.1f}%."
    return [
        f"Fuel curve: {equation(model)}, in kg/s, for steam from {low:.3g} to {high:.3g}.",
        f"Fit:      {verdict(model)}. The slope is uncertain by "
        f"{model.slope_uncertainty:.1%}, R² is {quality.r_squared:.4f}, "
        f"and the scatter is {scatter:.1%} of the gas.",
        f"Rows:     {model.used.sum():,} of {len(model.used):,} used. "
        f"Left out: {left_out_in_words(model.left_out)}.",
        f"Dynamics: {dynamics}",
        *(f"Warning:  {warning}" for warning in warnings(model, boiler)),
    ]


def equation(model: Model) -> str:
    slope, idle_kg_s = model.line
    return f"gas = {slope:.4g} * steam {'-' if idle_kg_s < 0 else '+'} {abs(idle_kg_s):.3g}"


def verdict(model: Model) -> str:
    error = model.slope_uncertainty
    if error <= _GOOD and model.quality.r_squared >= 0.95 and _strays(model) <= _MANY_STRAYS:
        return "good"
    return "fair" if error <= _FAIR and model.quality.r_squared >= 0.8 else "poor"


def warnings(model: Model, boiler: Boiler | None) -> list[str]:
    found = []
    low, high = model.steam_range_kg_s
    if verdict(model) == "poor":
        found.append("Do not rely on this line. Check the meters, or log a wider range of load.")
    if _strays(model) > _MANY_STRAYS:
        found.append(f"{_strays(model):.0%} of the running rows are far from the line.")
    bend = model.quality.bend_kg_s / _gas_kg_s(model, high)
    if bend > _BENDS:
        found.append(f"The gas curves away from the line by up to {bend:.1%} of the highest gas.")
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
        found.append("The line gives less than no gas at low fire, so the lines below say 0.")
    return found


def plant_lines(model: Model, boiler: Boiler | None) -> str:
    low, high = _ends_kg_s(model, boiler)
    seen = "" if boiler else "  # As far as the log shows. --plant takes the boiler's own range."
    lines = [
        f"steam_min_kg_s = {low}{seen}",
        f"steam_max_kg_s = {high}",
        f"gas_at_min_kg_s = {max(0.0, _gas_kg_s(model, low)):.5g}",
        f"gas_at_max_kg_s = {_gas_kg_s(model, high):.5g}",
    ]
    if model.lag:
        # Inline, since a table's heading would take in the boiler's keys that follow it.
        b, f, step_s = model.lag.table.b, model.lag.table.f, model.lag.table.step_s
        lines.append("# In place of [boiler.dynamics], if it has that table.")
        lines.append(f"dynamics = {{ b = {list(b)}, f = {list(f)}, step_s = {step_s:g} }}")
    return "\n".join(lines)


def _ends_kg_s(model: Model, boiler: Boiler | None) -> tuple[float, float]:
    if boiler:
        return boiler.steam_min_kg_s, boiler.steam_max_kg_s
    low, high = model.steam_range_kg_s
    return float(f"{low:.3g}"), float(f"{high:.3g}")


def _gas_kg_s(model: Model, steam_kg_s: float) -> float:
    return float(model.line.gas_kg_s(np.array(steam_kg_s)))


def _strays(model: Model) -> float:
    strays = model.left_out["far from the line"].sum()
    return float(strays / (strays + model.used.sum()))


def _time_to_cover_s(response: Response, part: float) -> float:
    return response.step_s * int(np.argmax(response.simulate(np.ones(SETTLED_STEPS)) >= part))
