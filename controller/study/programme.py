"""The runs that a study makes: its strategies, and perhaps gas alone and a sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from controller.study.case import Case, Outcome
from controller.study.gas_alone import GAS_ALONE, is_hybrid, without_electric_boilers
from controller.study.runner import Run
from controller.study.strategies import OPTIMAL, Strategy, baseline_of
from controller.study.sweep import Sweep, Tuning, priced_runs, tuned_runs


@dataclass(frozen=True)
class Programme:
    case: Case
    compared: Sequence[Run]
    gas_alone: Run | None
    priced: Mapping[float, Run]
    tuned: Mapping[Tuning, Run]

    @classmethod
    def of(
        cls, case: Case, chosen: Sequence[Strategy] = (), risk_prices_per_t: Sequence[float] = ()
    ) -> "Programme":
        """With no strategy chosen, it has what the savings need."""
        compared = [Run(s.name, case, s) for s in chosen or (OPTIMAL, baseline_of(case.plant))]
        gas_alone = None
        if not chosen and is_hybrid(case.plant):
            gas_alone = Run(GAS_ALONE, without_electric_boilers(case), OPTIMAL)

        def made_once(run: Run) -> Run:
            same = (r for r in compared if r.strategy is run.strategy and r.case == run.case)
            return next(same, run)

        priced = {p: made_once(run) for p, run in priced_runs(case, risk_prices_per_t).items()}
        tuned = {t: made_once(run) for t, run in tuned_runs(case).items()} if priced else {}
        return cls(case, compared, gas_alone, priced, tuned)

    @property
    def recorded(self) -> list[Run]:
        """Those that get a CSV file, and whose warnings are kept."""
        return [*self.compared, *filter(None, [self.gas_alone])]

    @property
    def runs(self) -> list[Run]:
        every = (*self.recorded, *self.priced.values(), *self.tuned.values())
        return list({run.name: run for run in every}.values())

    def sweep(self, outcomes: Mapping[str, Outcome]) -> Sweep | None:
        if not self.priced:
            return None
        return Sweep(
            {price: outcomes[run.name].summary for price, run in self.priced.items()},
            {tuning: outcomes[run.name].summary for tuning, run in self.tuned.items()},
        )
