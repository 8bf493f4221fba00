"""Setting strategies side by side, so that none gains by leaving steam unserved."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from controller.plant.cost import full_load_cost_per_t
from controller.study.case import Case, Summary
from controller.study.strategies import OPTIMAL, baseline_of

# Parts of the demand.
MOST_EXTRA_UNSERVED = 0.001  # Beyond another run's.
MOST_UNSERVED = 0.01  # Beyond this, a cost says more about the price of lost steam than the run.
# Of what the demand costs at the plant file's prices. Negative prices can bring a cost below this.
_NEXT_TO_NOTHING = 0.05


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
    pct: float | None
    """Of the other's like-for-like cost, unless that is negative or next to nothing."""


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
    """The dearest steam there is: from the dearest boiler at the mean prices, or under the dearest
    strategy. It is never below 0, or unserved steam would earn money."""
    standings: list[Standing]
    """The best first, and those that serve less last."""
    service: Service
    baseline_name: str
    next_to_nothing: float
    """A percentage of a cost up to this would mislead."""

    @classmethod
    def of(cls, case: Case, summaries: Mapping[str, Summary]) -> "Comparison":
        plant, service = case.plant, Service(case.demand_t)
        against, prices = baseline_of(plant).name, case.tariff.over(case.start_s, case.end_s)
        price_per_t = max(
            0.0,
            *(full_load_cost_per_t(prices, boiler) for boiler in plant.boilers),
            *(s.cost / s.steam_t if s.steam_t else 0.0 for s in summaries.values()),
        )
        costs = {name: s.cost + price_per_t * s.unserved_t for name, s in summaries.items()}
        least_t = min(s.unserved_t for s in summaries.values())

        def standing(name: str, summary: Summary) -> Standing:
            baseline, unserved_t = summaries.get(against), summary.unserved_t
            fair = baseline and service.is_fair(unserved_t, baseline.unserved_t)
            saving = costs[against] - costs[name] if fair else None
            less = service.serves_less(unserved_t, least_t)
            return Standing(name, summary, costs[name], less, saving)

        standings = [standing(name, summary) for name, summary in summaries.items()]
        standings.sort(key=lambda s: (s.serves_less, s.like_for_like_cost))
        usual_per_t = max(0.0, min(full_load_cost_per_t(plant.prices, b) for b in plant.boilers))
        small = _NEXT_TO_NOTHING * usual_per_t * service.demand_t
        return cls(price_per_t, standings, service, against, small)

    @property
    def baseline(self) -> Standing | None:
        return next((s for s in self.standings if s.name == self.baseline_name), None)

    @property
    def subject(self) -> Standing:
        """Whom the headline is about: `optimal`, or else the best of the baseline's rivals."""
        return min(self.standings, key=lambda s: (s.name != OPTIMAL.name, s is self.baseline))

    @property
    def saving(self) -> Saving | None:
        if (baseline := self.baseline) is None or baseline is self.subject:
            return None
        return self.saving_against(baseline.name, baseline.summary)

    def saving_against(self, name: str, other: Summary) -> Saving | None:
        """The subject's, if it is fair to give one."""
        ours = self.subject
        if not self.service.is_fair(ours.summary.unserved_t, other.unserved_t):
            return None
        cost = other.cost + self.price_per_t * other.unserved_t
        part = self.part(amount := cost - ours.like_for_like_cost, cost)
        pct = None if part is None else round(100 * part, 2) + 0.0  # Never -0.0.
        return Saving(ours.name, name, round(amount, 2) + 0.0, pct)

    def saving_part(self, standing: Standing) -> float | None:
        """The saving as a part of the baseline's like-for-like cost."""
        if standing.saving is None:
            return None
        return self.part(standing.saving, standing.like_for_like_cost + standing.saving)

    def part(self, amount: float, of_cost: float) -> float | None:
        return amount / of_cost if of_cost > self.next_to_nothing else None
