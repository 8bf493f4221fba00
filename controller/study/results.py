"""A whole study: run the strategies, and write the folder of results."""

import json
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from controller.errors import InputError
from controller.plant.schema import Plant
from controller.schedule.problem import whole_file_problem
from controller.study.case import Case, Outcome
from controller.study.comparison import Comparison, Saving
from controller.study.foresight import foresight
from controller.study.gas_alone import GAS_ALONE
from controller.study.least_cost import LeastCost, least_cost
from controller.study.log_words import log_document
from controller.study.logged import AgainstLog, against_log
from controller.study.physics import FuelMismatch, fuel_mismatches
from controller.study.programme import Programme
from controller.study.runner import Job, Warnings, run_jobs, steps_per_point
from controller.study.simulated import usual_other_load_kw
from controller.study.strategies import OPTIMAL, Strategy
from controller.study.sweep import Sweep
from controller.verification.log import PlantLog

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
    gas_alone: Outcome | None = None
    """Of `optimal` on the plant without its electric boilers."""
    sweep: Sweep | None = None
    against_log: AgainstLog | None = None

    @property
    def saving_against_gas_alone(self) -> Saving | None:
        alone = self.gas_alone
        return alone and self.comparison.saving_against(GAS_ALONE, alone.summary)

    @property
    def mismatches(self) -> list[FuelMismatch]:
        """With any, `least` is for other boilers than those that ran, and not even a bound."""
        return list(fuel_mismatches(self.case.plant))


def run_study(
    programme: Programme, folder: Path, advance: Callable[[int], None], log: PlantLog | None = None
) -> Results:
    """Writes each strategy's CSV, `summary.json` and the warnings."""
    case, compared = programme.case, programme.compared
    thinning = steps_per_point(compared)
    files = {run.name: folder / f"{run.name}.csv" for run in programme.recorded}
    jobs = [Job(run, files.get(run.name, Path(os.devnull)), thinning) for run in programme.runs]
    done = run_jobs(jobs, advance)
    outcomes = {name: outcome for name, (outcome, _) in done.items()}
    comparison = Comparison.of(case, {run.name: outcomes[run.name].summary for run in compared})
    results = Results(
        case,
        [run.strategy for run in compared],
        {run.name: outcomes[run.name] for run in compared},
        comparison,
        _least(case),
        {name: done[name][1] for name in files},
        outcomes.get(GAS_ALONE),
        programme.sweep(outcomes),
        log and against_log(log, case, outcomes[comparison.subject.name].trace, comparison),
    )
    (folder / WARNINGS).write_text("".join(_lines(results.warnings)), encoding="utf-8")
    text = json.dumps(summary_document(results), indent=2) + "\n"
    (folder / "summary.json").write_text(text, encoding="utf-8")
    return results


def summary_document(results: Results) -> dict[str, object]:
    case, alone, sweep = results.case, results.gas_alone, results.sweep
    against_alone = results.saving_against_gas_alone

    def shown(saving: Saving | None) -> dict[str, object] | None:
        return saving and saving._asdict() | {"assumes_known_demand": foresight(case).known}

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
        "saving": shown(results.comparison.saving),
        "unserved_price_per_t": round(results.comparison.price_per_t, 2),
        "currency": case.plant.site.currency,
        "gas_alone": alone and _figures(alone) | {"saving": shown(against_alone)},
        "risk_sweep": sweep and _swept(sweep, results.comparison.baseline_name),
        "log": results.against_log and log_document(results.against_log, case.plant),
    }


def _swept(sweep: Sweep, baseline: str) -> list[dict[str, object]]:
    priced = (({"risk_cost_per_t": price}, OPTIMAL.name, s) for price, s in sweep.priced.items())
    tuned = ((tuning._asdict(), baseline, s) for tuning, s in sweep.tuned.items())
    return [{"strategy": name, **keys, **s._asdict()} for keys, name, s in (*priced, *tuned)]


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
    least = least_cost(whole_file_problem(_with_its_other_load(case), demand, None, case.market))
    plain = duration_s - whole_s < 1e-6 and not case.scenario.disturbs
    return least._replace(exact=least.exact and plain and not any(fuel_mismatches(case.plant)))


def _with_its_other_load(case: Case) -> Plant:
    """A plan allows for the most that the rest of the site takes, and a bound for the least."""
    plant, usual_kw = case.plant, usual_other_load_kw(case.plant)
    if plant.electricity is None or usual_kw is None:
        return plant
    steps_kw = [event.power_kw for event in case.scenario.events if event.power_kw is not None]
    power = plant.electricity.model_copy(update={"other_load_max_kw": min([usual_kw, *steps_kw])})
    return plant.model_copy(update={"electricity": power})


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
