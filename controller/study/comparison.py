"""Setting strategies side by side, so that none gains by leaving steam unserved."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from controller.plant.cost import full_load_cost_per_t
from controller.study.case import Case, Summary
from controller.study.strategies import OPTIMAL

BASELINE = "lead-lag"
# Parts of the demand.
MOST_EXTRA_UNSERVED = 0.001  # Beyond another run's.
MOST_UNSERVED = 0.01  # Beyond this, a cost says more about the price of lost steam than the run.


class Standing(NamedTuple):
    name: str
    summary: Summary
    like_for_like_cost: float
    """With each unserved tonne charged at `Comparison.price_per_t`."""
    serves_less: bool
    """It leaves so much more unserved than another that it cannot be called the best."""
    saving: float | None
    """The baseline's like-for-like cost less this one's, if that was run and `Service.is_fair`."""


class Saving(NamedTuple):
    """The headline's, like for like and rounded as it is shown. A loss is negative."""

    strategy: str
    against: str
    amount: float
    pct: float
    """Of the baseline's like-for-like cost."""


class Service(NamedTuple):
    """Judges what runs leave unserved of one demand."""

    demand_t: float

    def loses_much(self, unserved_t: float) -> bool:
        return unserved_t > MOST_UNSERVED * self.demand_t

    def serves_less(self, unserved_t: float, others_t: float) -> bool:
        return unserved_t > others_t + MOST_EXTRA_UNSERVED * self.demand_t

    def is_fair(self, unserved_t: float, others_t: float) -> bool:
        """Whether a run may be given a saving against another."""
        lost = self.loses_much(max(unserved_t, others_t))
        return self.demand_t > 0 and not (lost or self.serves_less(unserved_t, others_t))


@dataclass(frozen=True)
class Comparison:
    price_per_t: float
    """The dearest steam there is: from the dearest boiler, or under the dearest strategy."""
    standings: list[Standing]
    """The best first, and those that serve less last."""
    service: Service

    @classmethod
    def of(cls, case: Case, summaries: Mapping[str, Summary]) -> "Comparison":
        plant, service = case.plant, Service(case.demand_t)
        price_per_t = max(
            *(full_load_cost_per_t(plant.prices, boiler) for boiler in plant.boilers),
            *(s.cost / s.steam_t if s.steam_t else 0.0 for s in summaries.values()),
        )
        costs = {name: s.cost + price_per_t * s.unserved_t for name, s in summaries.items()}
        least_t = min(s.unserved_t for s in summaries.values())

        def standing(name: str, summary: Summary) -> Standing:
            baseline, unserved_t = summaries.get(BASELINE), summary.unserved_t
            fair = baseline and service.is_fair(unserved_t, baseline.unserved_t)
            saving = costs[BASELINE] - costs[name] if fair else None
            less = service.serves_less(unserved_t, least_t)
            return Standing(name, summary, costs[name], less, saving)

        standings = [standing(name, summary) for name, summary in summaries.items()]
        standings.sort(key=lambda s: (s.serves_less, s.like_for_like_cost))
        return cls(price_per_t, standings, service)

    @property
    def baseline(self) -> Standing | None:
        return next((s for s in self.standings if s.name == BASELINE), None)

    @property
    def subject(self) -> Standing:
        """Whom the headline is about: `optimal`, or else the best of the baseline's rivals."""
        return min(self.standings, key=lambda s: (s.name != OPTIMAL.name, s.name == BASELINE))

    @property
    def saving(self) -> Saving | None:
        ours = self.subject
        if ours.saving is None or ours.name == BASELINE:
            return None
        pct = 100 * (self.saving_part(ours) or 0.0)
        amount, pct = (round(figure, 2) + 0.0 for figure in (ours.saving, pct))  # Never -0.0.
        return Saving(ours.name, BASELINE, amount, pct)

    def saving_part(self, standing: Standing) -> float | None:
        """The saving as a part of the baseline's like-for-like cost."""
        if standing.saving is None or standing.like_for_like_cost + standing.saving == 0:
            return None
        return standing.saving / (standing.like_for_like_cost + standing.saving)
