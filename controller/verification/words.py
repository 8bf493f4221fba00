"""A verification in plain words, and as JSON."""

from typing import Any

from controller.importers.report import duration
from controller.plant.fuel import Fuel
from controller.verification.saving import Estimate, Extent, Saving, Verdict, Verification
from controller.verification.uncertainty import CONFIDENCE
from drivers.units import DAY_S

NOT_COVERED = (
    "The interval covers the scatter of fuel about the baseline's fit. It does not cover a meter "
    "that drifted or was replaced between the periods, a boiler that fouled or was serviced, or "
    "any other change at the site, such as in feed water, blowdown, steam pressure or the fuel's "
    "heating value. Each of those appears here as a saving or a loss."
)

_AMPLE_BASELINE_S = 14 * DAY_S
_WORTH_A_WORD = 0.02


def conclusion(verification: Verification, currency: str) -> str:
    if (saving := verification.saving) is None:
        return f"There is no usable baseline, so no saving is stated: {verification.why_not}."
    headline, money, verdict = saving.headline, saving.money, verification.verdict
    what = "the cost of fuel" if headline is money else f"the {next(iter(saving.fuel))}"
    sign = -1 if headline.saving < 0 else 1
    amount = f"{sign * money.saving:z,.0f} ± {money.margin:,.0f} {currency}"
    if (pct := headline.pct(abs(headline.saving))) is not None:
        amount = f"{pct:.2f}% ± {headline.pct(headline.margin):.2f}% of {what}, or {amount}"
    amount += f", at {CONFIDENCE:.0%} confidence"
    if verdict is Verdict.WITHIN_NOISE:
        return (
            "The difference is within the noise, so neither a saving nor a loss is shown. Against "
            f"the baseline the meters read {'more' if sign < 0 else 'less'} by {amount}."
        )
    return f"Against the baseline the meters show a {verdict} of {amount}."


def cautions(verification: Verification) -> list[str]:
    """What a sceptic should know of this saving, beside `NOT_COVERED`."""
    baseline, reporting, saving = verification[:3]
    if saving is None:
        return []
    said = []
    if baseline.metered_s < _AMPLE_BASELINE_S:
        said.append(
            f"The baseline has only {duration(baseline.metered_s)}. The interval cannot allow for "
            "what changes more slowly than that, such as a weekly change of the lead boiler."
        )
    if reporting.missing_s > _WORTH_A_WORD * reporting.metered_s:
        said.append(
            f"The saving is that of the {duration(reporting.metered_s)} that were metered. "
            f"Nothing is claimed for the other {duration(reporting.missing_s)}."
        )
    if (outside := verification.outside or 0.0) > _WORTH_A_WORD:
        said.append(
            f"For {outside:.0%} of the time the load was outside the baseline's range. There the "
            "baseline goes on at its mean fuel for a tonne of steam, and the interval is wider."
        )
    return said + (_of_the_mix(verification, saving) if len(saving.fuel) > 1 else [])


def _of_the_mix(verification: Verification, saving: Saving) -> list[str]:
    by_price = verification.fit.by_price if verification.fit else ()
    before = verification.baseline.fuels
    said = [
        f"The baseline took no {fuel}, so the saving includes all that came of using it."
        for fuel in saving.fuel
        if fuel not in before
    ]
    said += [
        f"The price of {fuel} against {before[0]} did not vary in the baseline, so the baseline "
        "keeps its mix of the two at any price. If the plant would have followed the prices by "
        "itself, the saving is overstated."
        for fuel in before[1:]
        if fuel not in by_price
    ]
    if (outside := verification.outside_prices or 0.0) > _WORTH_A_WORD:
        said.append(
            f"For {outside:.0%} of the time the fuels' relative prices were outside the baseline's "
            "range. There the baseline keeps the mix that it had at the nearest prices."
        )
    return said


def document(verification: Verification, currency: str) -> dict[str, Any]:
    saving, fit = verification.saving, verification.fit
    return {
        "verdict": verification.verdict.value,
        "conclusion": conclusion(verification, currency),
        "cautions": cautions(verification),
        "not_covered": NOT_COVERED,
        "confidence": CONFIDENCE,
        "baseline": _extent(verification.baseline),
        "reporting": _extent(verification.reporting),
        "fit": fit and fit._asdict() | {"by_price": [fuel.value for fuel in fit.by_price]},
        "outside_range": verification.outside,
        "outside_prices": verification.outside_prices,
        "saving": saving and _saving(saving),
    }


def _extent(extent: Extent) -> dict[str, Any]:
    return extent._asdict() | {"fuels": [fuel.value for fuel in extent.fuels]}


def _saving(saving: Saving) -> dict[str, Any]:
    fuels = {
        f"{fuel}_{'kj' if fuel is Fuel.ELECTRICITY else 'kg'}": estimate
        for fuel, estimate in saving.fuel.items()
    }
    every = fuels | {"money": saving.money, "co2_kg": saving.co2_kg}
    return {name: _estimate(estimate) for name, estimate in every.items()}


def _estimate(estimate: Estimate) -> dict[str, float | None]:
    amounts = {"saving": estimate.saving, "low": estimate.low, "high": estimate.high}
    parts = {f"{name}_pct": estimate.pct(amount) for name, amount in amounts.items()}
    return {**estimate._asdict(), **amounts, **parts}
