"""Setting strategies side by side, so that none gains by leaving steam unserved."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from controller.study.case import Case, Summary

BASELINE = "lead-lag"
MOST_EXTRA_UNSERVED = 0.001  # Of the demand, beyond the strategy that serves best.


class Standing(NamedTuple):
    name: str
    summary: Summary
    like_for_like_cost: float
    """With each unserved tonne charged at `Comparison.price_per_t`."""
    serves_less: bool
    """It leaves so much more unserved than another that it cannot be called the best."""
    saving: float | None
    """The baseline's like-for-like cost less this one's, if the baseline was run."""


@dataclass(frozen=True)
class Comparison:
    price_per_t: float
    """The dearest steam there is: from the dearest boiler, or under the dearest strategy."""
    standings: list[Standing]
    """The best first, and those that serve less last."""

    @classmethod
    def of(cls, case: Case, summaries: Mapping[str, Summary]) -> "Comparison":
        plant = case.plant
        price_per_t = max(
            *(plant.full_load_cost_per_t(boiler) for boiler in plant.boilers),
            *(s.cost / s.steam_t if s.steam_t else 0.0 for s in summaries.values()),
        )
        costs = {name: s.cost + price_per_t * s.unserved_t for name, s in summaries.items()}
        allowed_t = (
            min(s.unserved_t for s in summaries.values()) + MOST_EXTRA_UNSERVED * case.demand_t
        )
        standings = [
            Standing(
                name,
                summary,
                costs[name],
                serves_less=summary.unserved_t > allowed_t,
                saving=costs[BASELINE] - costs[name] if BASELINE in costs else None,
            )
            for name, summary in summaries.items()
        ]
        return cls(
            price_per_t, sorted(standings, key=lambda s: (s.serves_less, s.like_for_like_cost))
        )

    def saving_part(self, standing: Standing) -> float | None:
        """The saving as a part of the baseline's like-for-like cost."""
        if standing.saving is None or standing.like_for_like_cost + standing.saving == 0:
            return None
        return standing.saving / (standing.like_for_like_cost + standing.saving)
