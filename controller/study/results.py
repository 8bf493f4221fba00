"""A whole study: run the strategies, and write the folder of results."""

import json
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from controller.errors import InputError
from controller.schedule.problem import whole_file_problem
from controller.study.case import Case, Outcome
from controller.study.comparison import Comparison
from controller.study.foresight import foresight
from controller.study.least_cost import LeastCost, least_cost
from controller.study.physics import FuelMismatch, fuel_mismatches
from controller.study.runner import Warnings, run_strategies
from controller.study.strategies import Strategy

FORMAT = 1
WARNINGS = "warnings.log"


@dataclass(frozen=True)
class Results:
    case: Case
    strategies: Sequence[Strategy]
    outcomes: Mapping[str, Outcome]
    comparison: Comparison
    least: LeastCost
    warnings: Mapping[str, Warnings] = field(default_factory=dict)

    @property
    def mismatches(self) -> list[FuelMismatch]:
        """With any, `least` is for other boilers than those that ran, and not even a bound."""
        return list(fuel_mismatches(self.case.plant))


def run_study(
    case: Case, strategies: Sequence[Strategy], folder: Path, advance: Callable[[int], None]
) -> Results:
    """Writes each strategy's CSV, `summary.json` and the warnings."""
    runs = run_strategies(case, strategies, folder, advance)
    outcomes = {name: outcome for name, (outcome, _) in runs.items()}
    warnings = {name: said for name, (_, said) in runs.items()}
    summaries = {name: outcome.summary for name, outcome in outcomes.items()}
    comparison = Comparison.of(case, summaries)
    results = Results(case, strategies, outcomes, comparison, _least(case), warnings)
    (folder / WARNINGS).write_text("".join(_lines(warnings)), encoding="utf-8")
    text = json.dumps(summary_document(results), indent=2) + "\n"
    (folder / "summary.json").write_text(text, encoding="utf-8")
    return results


def summary_document(results: Results) -> dict[str, object]:
    case, saving = results.case, results.comparison.saving
    return {
        "format": FORMAT,
        "simulated": True,
        "demand_t": round(case.demand_t, 6),
        "strategies": {name: _figures(outcome) for name, outcome in results.outcomes.items()},
        "least_possible": results.least._asdict() | {"comparable": not results.mismatches},
        "fuel_curve_mismatch": {
            name: {"low_fire_pct": low.excess_pct, "full_fire_pct": full.excess_pct}
            for name, low, full, _ in results.mismatches
        },
        "saving": saving and saving._asdict() | {"assumes_known_demand": foresight(case).known},
        "unserved_price_per_t": round(results.comparison.price_per_t, 2),
        "currency": case.plant.site.currency,
    }


def _lines(warnings: Mapping[str, Warnings]) -> Iterator[str]:
    for strategy, said in warnings.items():
        for text, details in said:
            others = ", ".join(f"{k}: {v}" for k, v in details.items() if k != "plant_time")
            line = f"{strategy}  {details['plant_time']}  {text}"
            yield f"{line} ({others})\n" if others else f"{line}\n"


def _figures(outcome: Outcome) -> dict[str, object]:
    pressure = {"pressure": outcome.pressure._asdict()} if outcome.pressure else {}
    return outcome.summary._asdict() | pressure


def _least(case: Case) -> LeastCost:
    """A last part-step is left out, as are the scenario's faults: either makes it a bound."""
    step_s, duration_s = case.plant.schedule.step_s, case.end_s - case.start_s
    whole_s = (duration_s + 1e-6) // step_s * step_s
    if not whole_s:
        return LeastCost(0.0, 0.0, exact=False)
    demand = replace(case.demand, end_s=case.start_s + whole_s)
    least = least_cost(whole_file_problem(case.plant, demand, None))
    plain = duration_s - whole_s < 1e-6 and not case.scenario.disturbs
    return least._replace(exact=least.exact and plain and not any(fuel_mismatches(case.plant)))


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only once they are all written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=folder, prefix=".unfinished-")
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot be written to: {cause}") from error
    with scratch:
        yield Path(scratch.name)
        for path in Path(scratch.name).iterdir():
            path.replace(folder / path.name)
