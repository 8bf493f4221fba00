"""The saving: the baseline's fuel, adjusted to the reporting period's steam, less the metered."""

import math
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from controller.importers.report import duration
from controller.plant.fuel import Fuel
from controller.plant.models import Array
from controller.verification.baseline import BLOCKS, Baseline
from controller.verification.periods import FUELS, Interval, Period
from controller.verification.uncertainty import Adjustment
from drivers.units import DAY_S

SHORTEST_BASELINE_S = 2 * DAY_S
FEWEST_POINTS = 2 * BLOCKS
MOST_CV_RMSE = 0.30
MOST_OUTSIDE = 0.5

_FINEST_STEP_S = 3600.0  # Within less, fuel leads steam by the heat that the boilers store.
_RANGE_SLACK = 0.05  # Of the baseline's highest load.


class Verdict(StrEnum):
    SAVING = "saving"
    LOSS = "loss"
    WITHIN_NOISE = "within_noise"
    NO_BASELINE = "no_baseline"


class Estimate(NamedTuple):
    """Of a fuel, of money or of CO₂, over the metered part of the reporting period."""

    adjusted_baseline: float
    metered: float
    margin: float
    """The true saving is within this of `saving`, at `CONFIDENCE`."""

    @property
    def saving(self) -> float:
        return self.adjusted_baseline - self.metered

    @property
    def low(self) -> float:
        return self.saving - self.margin

    @property
    def high(self) -> float:
        return self.saving + self.margin

    def pct(self, amount: float) -> float | None:
        """As a percentage of the adjusted baseline, if there is one."""
        return 100 * amount / self.adjusted_baseline if self.adjusted_baseline > 0 else None


class Fit(NamedTuple):
    """Of the fuel, or with several of their cost at the reporting period's mean prices."""

    step_s: float
    points: int
    effective_points: float
    cv_rmse: float
    r2: float | None
    """None where the fuel never varied."""
    lowest_kg_s: float
    highest_kg_s: float
    by_price: tuple[Fuel, ...]
    """The fuels whose relative price is in the model."""


class Extent(NamedTuple):
    """The part of a period that counts. It has no start or end if nothing does."""

    start_s: float | None
    end_s: float | None
    metered_s: float
    steam_kg: float
    fuels: tuple[Fuel, ...]

    @classmethod
    def of(cls, period: Period) -> "Extent":
        if not period.points:
            return cls(None, None, 0.0, 0.0, ())
        start_s, steam_kg = float(period.start_s[0]), float(period.steam_kg.sum())
        return cls(start_s, start_s + period.span_s, period.metered_s, steam_kg, period.fuels)

    @property
    def missing_s(self) -> float:
        return max(0.0, (self.end_s or 0.0) - (self.start_s or 0.0) - self.metered_s)


class Saving(NamedTuple):
    fuel: dict[Fuel, Estimate]
    """In kg, or kJ of electricity."""
    money: Estimate
    co2_kg: Estimate

    @property
    def headline(self) -> Estimate:
        """Fuels cannot be added, so with several the money decides."""
        return next(iter(self.fuel.values())) if len(self.fuel) == 1 else self.money


class Verification(NamedTuple):
    baseline: Extent
    reporting: Extent
    saving: Saving | None = None
    why_not: str = ""
    """Why there is no `saving`, as a clause."""
    fit: Fit | None = None
    outside: float | None = None
    """The part of the reporting period's time with a load outside the baseline's range."""
    outside_prices: float | None = None
    """The same of relative prices, where the model has them."""

    @property
    def verdict(self) -> Verdict:
        if self.saving is None:
            return Verdict.NO_BASELINE
        headline = self.saving.headline
        # Periods that are alike to the last digit still differ by rounding.
        if abs(headline.saving) <= headline.margin + 1e-9 * abs(headline.metered):
            return Verdict.WITHIN_NOISE
        return Verdict.SAVING if headline.saving > 0 else Verdict.LOSS


def verify(
    baseline: Sequence[Interval], reporting: Sequence[Interval], co2_kg: Mapping[Fuel, float]
) -> Verification:
    """`co2_kg` is for a unit of each fuel. Time that is in both periods counts as baseline."""
    before = Period.of(baseline).metered()
    after = Period.of(reporting).metered().apart_from(before)
    result = Verification(Extent.of(before), Extent.of(after))
    # A bent relation differs between hours and days, so both go by the coarser period's step.
    steps_s = (float(np.median(p.length_s)) for p in (before, after) if p.points)
    step_s = max([_FINEST_STEP_S, *steps_s])
    before, after = before.merged(step_s), after.merged(step_s)
    if why_not := _too_little(before, after, step_s):
        return result._replace(why_not=why_not)
    model = Baseline(before)
    adjustment = Adjustment(model, after)
    fit, (outside, *of_prices) = _fit(model, adjustment, after, step_s), _outside(model, after)
    result = result._replace(fit=fit, outside=outside, outside_prices=max(of_prices, default=None))
    if why_not := _unfit(fit, outside):
        return result._replace(why_not=why_not)

    def estimate(worth: Array, metered: Array) -> Estimate:
        worth = np.broadcast_to(worth, after.fuel.shape)
        return Estimate(adjustment.total(worth), float(metered.sum()), adjustment.margin(worth))

    fuels = {
        fuel: estimate(one, after.fuel * one)
        for fuel, one in zip(FUELS, np.eye(len(FUELS)), strict=True)
        if fuel in (*before.fuels, *after.fuels)
    }
    co2 = np.array([co2_kg.get(fuel, 0.0) for fuel in FUELS])
    # What a fuel did cost in each interval, so that a price that moves within it is no saving.
    paid = np.divide(after.cost, after.fuel, out=after.prices.copy(), where=after.fuel > 0)
    saving = Saving(fuels, estimate(paid, after.cost), estimate(co2, after.fuel * co2))
    return result._replace(saving=saving)


def _too_little(before: Period, after: Period, step_s: float) -> str:
    needed_s = max(SHORTEST_BASELINE_S, FEWEST_POINTS * step_s)
    if not before.points:
        return "steam and fuel were never both metered in the baseline"
    if before.metered_s < SHORTEST_BASELINE_S or before.points < FEWEST_POINTS:
        return (
            f"the baseline is too short: it has {duration(before.metered_s)} of metered steam and "
            f"fuel, and needs {duration(needed_s)}"
        )
    if not (before.steam_kg.any() and before.fuels):
        return f"the baseline's meters show no {'steam' if before.fuels else 'fuel'}"
    if not after.points:
        return "steam and fuel were never both metered in the reporting period, after the baseline"
    if after.steam_kg.any() and not after.fuels:
        return "the reporting period's meters show steam, but no fuel"
    return ""


def _unfit(fit: Fit, outside: float) -> str:
    if fit.cv_rmse > MOST_CV_RMSE:
        return (
            f"the baseline's fuel does not follow its steam: CV(RMSE) is {fit.cv_rmse:.0%}, and "
            f"may be {MOST_CV_RMSE:.0%} at most. A meter may be at fault"
        )
    if outside > MOST_OUTSIDE:
        return f"for {outside:.0%} of the reporting period the load is outside the baseline's range"
    return ""


def _fit(model: Baseline, adjustment: Adjustment, after: Period, step_s: float) -> Fit:
    period = model.period
    worth = np.average(np.abs(after.prices), axis=0, weights=after.length_s)
    if len(period.fuels) == 1 or not worth @ model.per_steam:
        worth = np.ones(len(FUELS))
    weights, rates = period.length_s / period.metered_s, period.fuel @ worth / period.length_s
    errors = rates - model.fuel(period) @ worth / period.length_s
    mean = float(weights @ rates)
    squares, spread = float(weights @ errors**2), float(weights @ (rates - mean) ** 2)
    load, *prices = model.drivers
    return Fit(
        step_s,
        period.points,
        effective_points=period.points / adjustment.persistence(worth[None]),
        cv_rmse=math.sqrt(squares * period.points / (period.points - model.parameters)) / mean,
        r2=1 - squares / spread if np.ptp(rates) > 1e-9 * mean else None,
        lowest_kg_s=float(load.knots[0]),
        highest_kg_s=float(load.knots[-1]),
        by_price=tuple(price.fuel for price in prices if price.fuel),
    )


def _outside(model: Baseline, after: Period) -> list[float]:
    """For each driver, the part of the time in which it is beyond what the baseline has seen."""
    parts = []
    for driver in model.drivers:
        values, (low, high) = driver.of(after), driver.knots[[0, -1]]
        slack = _RANGE_SLACK * max(abs(low), abs(high))
        beyond = (values < low - slack) | (values > high + slack)
        parts.append(float(after.length_s @ beyond) / after.metered_s)
    return parts
