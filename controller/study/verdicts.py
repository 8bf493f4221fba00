"""What the terminal and the report both say of a run's steam and pressure."""

from collections.abc import Iterable, Iterator

from controller.operations.units import plant_units
from controller.study.comparison import MOST_UNSERVED, Saving, Standing
from controller.study.foresight import foresight
from controller.study.gas_alone import GAS_ALONE, fuels_alone
from controller.study.results import Results

NOT_COMPARABLE = (
    "The simulated boilers do not burn what the plant file's fuel curves say. The least possible "
    "cost comes from those curves, so a run's difference from it is no possible saving."
)


def failures(results: Results, names: Iterable[str]) -> Iterator[str]:
    """A sentence for each run that lost much steam, or let the header sag below its low limit."""
    case, service = results.case, results.comparison.service
    pressure = plant_units(case.plant).pressure
    outcomes = {**results.outcomes, GAS_ALONE: results.gas_alone}
    for name in names:
        if (outcome := outcomes[name]) is None:
            continue
        held, clauses = case.plant.pressure, []
        if service.loses_much(unserved_t := outcome.summary.unserved_t):
            clauses.append(f"{unserved_t / (case.demand_t or 1):.1%} of the steam went unserved")
        if held and outcome.pressure and (sag_pct := -outcome.pressure.lowest_pct) > held.low_pct:
            lowest_bar = held.setpoint_bar * (1 - sag_pct / 100)
            clauses.append(
                f"the header fell {sag_pct:.1f}% to {pressure.text(lowest_bar)}, "
                f"below its low limit of {pressure.text(held.low_bar)}"
            )
        if clauses:
            yield f"Under {name}, {', and '.join(clauses)}."


def pressures(results: Results, names: Iterable[str]) -> Iterator[str]:
    for name in names:
        if error := results.outcomes[name].pressure:
            yield (
                f"Under {name} the header stayed between {error.lowest_pct:+.1f}% and "
                f"{error.highest_pct:+.1f}% of its set-point ({error.rms_pct:.2f}% RMS)."
            )


def assumption(results: Results) -> str:
    """What the headline takes to be known of the demand. Staging on load plans nothing."""
    name, saving = results.comparison.subject.name, results.comparison.saving
    if not any(strategy.plans for strategy in results.strategies if strategy.name == name):
        return ""
    of = "This saving" if saving and saving.amount > 0 else "This result"
    return foresight(results.case).assumption(of)


def no_saving(results: Results, ours: Standing, baseline: Standing) -> str:
    """Why a run has none, to follow its name."""
    service = results.comparison.service
    ours_t, theirs_t = ours.summary.unserved_t, baseline.summary.unserved_t
    if not service.demand_t:
        return "had no demand to serve, so no saving is given"
    if service.serves_less(ours_t, theirs_t):
        return f"served less steam than {baseline.name}, so no saving is given"
    if service.loses_much(ours_t):
        return f"left over {MOST_UNSERVED:.0%} of the steam unserved, so no saving is given"
    return f"served more steam than {baseline.name}, which lost too much for a saving to be given"


def saved(saving: Saving, against: str, currency: str) -> str:
    """To follow the strategy's name."""
    amount = f"{abs(saving.amount):,.2f} {currency}"
    amount += "" if saving.pct is None else f" ({abs(saving.pct):.2f}%)"
    if saving.amount > 0:
        return f"saved {amount} against {against}"
    return f"cost {f'{amount} more than' if saving.amount else 'the same as'} {against}"


def against_gas_alone(results: Results) -> str:
    """What the electric boilers were worth, if the study has asked that."""
    case, service, ours = results.case, results.comparison.service, results.comparison.subject
    if (alone := results.gas_alone) is None or not service.demand_t:
        return ""
    name, without = fuels_alone(case.plant), "the same plant without its electric boilers"
    if saving := results.saving_against_gas_alone:
        said = f"{ours.name} {saved(saving, name, case.plant.site.currency)}, {without}."
        if not service.serves_less(alone.summary.unserved_t, ours.summary.unserved_t):
            return said
        theirs, own = (
            plant_units(case.plant).tonnes_text(run.summary.unserved_t, 3) for run in (alone, ours)
        )
        return (
            f"{said} But {name} served less steam: it left {theirs} unserved against {own}, "
            "and the saving charges that only at the cost of steam."
        )
    if service.loses_much(unserved_t := alone.summary.unserved_t):
        return (
            f"{name.capitalize()} cannot serve this demand: {without} left "
            f"{unserved_t / case.demand_t:.1%} unserved, so no saving is given against it."
        )
    return f"{ours.name} left too much steam unserved for a saving against {name} to be given."
