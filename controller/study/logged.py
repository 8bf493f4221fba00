"""The plant's own log as a study's opponent, over the same hours and for the same steam.

The simulated boilers are not the real ones, so metered less simulated fuel is no saving. The saving
is between the log's loads and ours, both on the plant file's curves. What those curves miss of the
meters, and of the simulator, is the model's error.
"""

from typing import NamedTuple

import numpy as np

from controller.plant.fuel import Fuel
from controller.plant.models import Array
from controller.study.case import Case, Trace
from controller.study.comparison import Comparison
from controller.study.log_hours import Account, Hours, Side
from controller.verification.log import PlantLog
from controller.verification.meters import Meter

# Parts of the log's steam, by which the study's demand may differ from it.
MOST_OTHER_STEAM = 0.02
_MOST_OTHER_STEAM_BY_INTERVAL = 0.10
_LOAD_BANDS = 3


class CurveError(NamedTuple):
    """What a fuel meter counted while its boilers made steam, and what their curves say of that."""

    meter: Meter
    metered: float
    by_curves: float
    rms_pct: float | None
    cost: float
    """Of the misses at low, middle and high loads, none of which may cancel another, and of fuel
    that made no steam and that the plant file does not explain."""

    @property
    def pct(self) -> float | None:
        return 100 * (self.by_curves / self.metered - 1) if self.metered else None


class Split(NamedTuple):
    """What takes each boiler's steam to work out."""

    theirs: Side
    by_curves: Account
    errors: list[CurveError]
    simulator_error: float
    saving: float
    corrected_saving: float
    """With each curve scaled to its meter."""

    @property
    def model_error(self) -> float:
        return sum(error.cost for error in self.errors) + abs(self.simulator_error)


class AgainstLog(NamedTuple):
    log: PlantLog
    strategy: str
    compared_s: float
    steam_kg: float
    burnt: Account
    ours: Side
    would_have: Account
    """By the curves, and for the log's steam."""
    steam_charge: float
    """The part of that which is for steam that the simulation did not make."""
    split: Split | None
    why_not: str
    """Why no saving is given: `other_steam`, `unserved` or `totals_only`."""

    @property
    def verdict(self) -> str:
        if self.why_not or self.split is None:
            return self.why_not
        if abs(self.split.saving) <= self.split.model_error:
            return "within_model_error"
        return "saving" if self.split.saving > 0 else "loss"


def against_log(log: PlantLog, case: Case, trace: Trace, comparison: Comparison) -> AgainstLog:
    """`trace` is that of the comparison's subject."""
    hours = Hours(log, case, trace)
    ours, theirs, steam_kg = hours.simulated(), hours.logged(), hours.amounts(log.total())
    metered = {fuel: hours.amounts(log.total(fuel)) for fuel in case.plant.fuels}
    # Where the log's running hours are not known, fuel alone is compared.
    burnt, by_curves = (
        hours.account(metered, theirs),
        hours.account(_summed(ours.fuel), theirs and ours),
    )
    # Steam beyond the demand earns nothing, and a shortfall is charged as in the study's saving.
    demand_kg, logged_kg = hours.of_the_run(trace.demand_kg_s), float(steam_kg.sum())
    short_t = (logged_kg - min(float(ours.steam_kg.sum()), float(demand_kg.sum()))) / 1000
    usual_per_t = 1000 * by_curves.cost / (float(ours.steam_kg.sum()) or 1.0)
    charge = short_t * (comparison.price_per_t if short_t > 0 else usual_per_t)
    would_have = by_curves._replace(cost=by_curves.cost + charge)
    split = theirs and _split(hours, theirs, ours, would_have.cost, by_curves.cost)
    apart_kg = demand_kg - steam_kg
    if (
        abs(apart_kg.sum()) > MOST_OTHER_STEAM * logged_kg
        or np.abs(apart_kg).sum() > _MOST_OTHER_STEAM_BY_INTERVAL * logged_kg
    ):
        why_not = "other_steam"
    elif comparison.service.loses_much(comparison.subject.summary.unserved_t):
        why_not = "unserved"
    else:
        why_not = "" if split else "totals_only"
    name, compared_s = comparison.subject.name, len(steam_kg) * log.step_s
    return AgainstLog(
        log, name, compared_s, logged_kg, burnt, ours, would_have, charge, split, why_not
    )


def _split(hours: Hours, theirs: Side, ours: Side, would_have: float, ours_cost: float) -> Split:
    log, errors, correction = hours.log, [], 0.0
    by_curves = {fuel: np.zeros(len(theirs.steam_kg)) for fuel in theirs.fuel}
    for meter, flow in log.flows.items():
        if (fuel := meter.fuel) is None or (meter.boiler and Meter(None, fuel) in log.flows):
            continue
        own = [meter.boiler in (None, boiler.name) for boiler in hours.boilers]
        metered, curve = hours.amounts(flow), theirs.fuel[fuel][:, own].sum(axis=1)
        steaming, prices = curve > 0, hours.prices[fuel]
        # Fuel with no steam counts as far as starts and standby explain it. The rest is in doubt.
        idle = metered * ~steaming
        explained = idle * min(1.0, _off_line_fuel(hours, theirs, meter) / (idle.sum() or 1.0))
        by_curves[fuel] += curve + explained
        error = _error(meter, metered[steaming], curve[steaming], prices[steaming])
        errors.append(error._replace(cost=error.cost + abs(float((idle - explained) @ prices))))
        if error.by_curves:
            moved = curve - ours.fuel[fuel][:, own].sum(axis=1)
            correction += (error.metered / error.by_curves - 1) * float(moved @ prices)
    account = hours.account(by_curves, theirs)
    saving = account.cost - would_have
    return Split(
        theirs, account, errors, hours.simulated_cost - ours_cost, saving, saving + correction
    )


def _off_line_fuel(hours: Hours, side: Side, meter: Meter) -> float:
    """What the plant file allows a meter's boilers for their starts, and for standby between."""
    amount, off_s = 0.0, (hours.log.step_s - side.on_s).sum(axis=0)
    for column, boiler in enumerate(hours.boilers):
        if meter.boiler in (None, boiler.name) and meter.fuel and meter.fuel in boiler.fuels:
            fired = boiler.fired_on(meter.fuel)
            amount += fired.starting_per_s * side.starting_s[:, column].sum()
            amount += fired.standby_per_s * off_s[column]
    return amount


def _error(meter: Meter, metered: Array, curve: Array, prices: Array) -> CurveError:
    if not metered.any():
        return CurveError(meter, 0.0, float(curve.sum()), None, abs(float(curve @ prices)))
    bands = np.digitize(curve, np.linspace(curve.min(), curve.max(), _LOAD_BANDS + 1)[1:-1])
    cost = float(np.abs(np.bincount(bands, (metered - curve) * prices)).sum())
    rms_pct = 100 * float(np.sqrt(np.mean((metered - curve) ** 2)) / metered.mean())
    return CurveError(meter, float(metered.sum()), float(curve.sum()), rms_pct, cost)


def _summed(fuel: dict[Fuel, Array]) -> dict[Fuel, Array]:
    return {each: amounts.sum(axis=1) for each, amounts in fuel.items()}
