"""A sweep of the price of risk: cost against unserved steam, beside tunings of the baseline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from controller.plant.risk import steam_cost_per_t
from controller.plant.schema import Plant
from controller.plant.table import Table
from controller.study.case import Case, Summary
from controller.study.runner import Run
from controller.study.strategies import OPTIMAL, baseline_of

_TIMES_THE_COST = (3, 10, 30, 100)


class Tuning(NamedTuple):
    """The keys of `[lead_lag]`."""

    add_above_pct: float
    drop_below_pct: float

    def __str__(self) -> str:
        return f"{self.add_above_pct:g}/{self.drop_below_pct:g}%"


TUNINGS = (Tuning(97, 90), Tuning(90, 80), Tuning(80, 70), Tuning(70, 60))


def usual_prices_per_t(plant: Plant) -> list[float]:
    """To two digits. There are none where the plant file's steam costs nothing."""
    prices = (float(f"{times * steam_cost_per_t(plant):.2g}") for times in _TIMES_THE_COST)
    return [price for price in prices if price > 0]


def priced_runs(case: Case, prices_per_t: Sequence[float]) -> dict[float, Run]:
    def run(price: float) -> Run:
        priced = _with(case, "schedule", {"risk_cost_per_t": price})
        return Run(f"{OPTIMAL.name} at {price!r}", priced, OPTIMAL)

    return {price: run(price) for price in sorted(prices_per_t)}


def tuned_runs(case: Case) -> dict[Tuning, Run]:
    baseline = baseline_of(case.plant)
    return {
        tuning: Run(
            f"{baseline.name} at {tuning}", _with(case, "lead_lag", tuning._asdict()), baseline
        )
        for tuning in TUNINGS
    }


def _with(case: Case, name: str, keys: Mapping[str, float]) -> Case:
    table: Table = getattr(case.plant, name)
    return replace(case, plant=case.plant.model_copy(update={name: table.model_copy(update=keys)}))


def with_lost_steam(summary: Summary, price_per_t: float) -> float:
    return summary.cost + price_per_t * summary.unserved_t


@dataclass(frozen=True)
class Sweep:
    priced: Mapping[float, Summary]
    """Of `optimal`, by its `risk_cost_per_t`."""
    tuned: Mapping[Tuning, Summary]
    """Of the baseline."""

    def best_tuning(self, price_per_t: float) -> Tuning:
        """With hindsight, for a site that loses this much with each tonne."""
        return min(self.tuned, key=lambda tuning: with_lost_steam(self.tuned[tuning], price_per_t))
