"""Which rules a schedule violates, read from its steps alone."""

from collections.abc import Iterator, Sequence

from controller.schedule.problem import Problem, Rule, Step, Unit, Violation
from drivers.points import Mode
from drivers.units import DAY_S

_NO_FLOW_KG_S = 1e-5
_NO_TIME_H = 1e-6


def violations(problem: Problem, steps: Sequence[Step]) -> tuple[Violation, ...]:
    found: dict[tuple[Rule, str | None], list[float]] = {}
    for t, step in enumerate(steps):
        for rule in () if t in problem.closed_steps else _of_the_plant(problem, step):
            found.setdefault((rule, None), []).append(step.time_s)
    if times_s := _with_no_spare_s(problem, steps):
        found[Rule.WARM_SPARE, None] = times_s
    for index, (boiler, unit) in enumerate(zip(problem.plant.boilers, problem.units, strict=True)):
        modes = [step.modes[index] for step in steps]
        for rule, t in (
            *_of_orders(unit, modes, boiler.name in problem.plant.rules.must_run),
            *(_of_warmth(unit, modes) if problem.keeps_warm(index) else ()),
            *_of_starts(problem, unit, modes),
        ):
            found.setdefault((rule, boiler.name), []).append(steps[t].time_s)
    for index, t in _of_hours(problem, steps):
        name = problem.plant.boilers[index].name
        found.setdefault((Rule.HOURS_APART, name), []).append(steps[t].time_s)
    return tuple(Violation(*key, times_s[0], len(times_s)) for key, times_s in found.items())


def _of_the_plant(problem: Problem, step: Step) -> Iterator[Rule]:
    reserve, pairs = problem.reserve, zip(problem.units, step.modes, strict=True)
    sizes_kg_s = [unit.steam_max_kg_s for unit, mode in pairs if mode is Mode.ON]
    spare_kg_s = sum(sizes_kg_s) - step.demand_kg_s + _NO_FLOW_KG_S
    if problem.keeps_one_on_line and not sizes_kg_s:
        yield Rule.ONE_ON_LINE
    if reserve.fixed_kg_s and spare_kg_s < reserve.fixed_kg_s:
        yield Rule.RESERVE
    if reserve.covers_trip and spare_kg_s < reserve.for_trip_kg_s(sizes_kg_s):
        yield Rule.COVER_TRIP
    if reserve.headroom_pct and spare_kg_s < reserve.headroom_kg_s(step.demand_kg_s):
        yield Rule.HEADROOM


def _with_no_spare_s(problem: Problem, steps: Sequence[Step]) -> list[float]:
    spares = {i: u.can_be_warm() for i, u in enumerate(problem.units) if problem.may_be_spare(i)}
    return [
        step.time_s
        for t, step in enumerate(steps)
        if Mode.STANDBY not in step.modes
        and any(can[t] and step.modes[i] is Mode.OFF for i, can in spares.items())
    ]


def _of_warmth(unit: Unit, modes: Sequence[Mode]) -> Iterator[tuple[Rule, int]]:
    for t, can in enumerate(unit.can_be_warm()):
        if can and modes[t] is Mode.OFF:
            yield Rule.KEEP_WARM, t


def _of_orders(unit: Unit, modes: Sequence[Mode], always: bool) -> Iterator[tuple[Rule, int]]:
    for t, mode in enumerate(modes):
        if t < unit.held_off_steps and mode.fired:
            yield Rule.HOLD_OFF, t
        if unit.must_run(t) and not mode.fired:
            yield Rule.MUST_RUN if always else Rule.HOLD_ON, t


def _of_starts(problem: Problem, unit: Unit, modes: Sequence[Mode]) -> Iterator[tuple[Rule, int]]:
    if not problem.plant.rules.starts_per_day:
        return
    first = unit.mode if unit.mode is not None else Mode.ON if modes[0] is Mode.ON else Mode.OFF
    before, day = [first, *modes], problem.plant.schedule.steps(DAY_S)
    starts = [t for t, mode in enumerate(modes) if mode.fired and not before[t].fired]
    for t in starts:
        if sum(t - day < s <= t for s in starts) > problem.starts_left(unit, t):
            yield Rule.STARTS_PER_DAY, t


def _of_hours(problem: Problem, steps: Sequence[Step]) -> Iterator[tuple[int, int]]:
    """Each boiler and step in which it runs further ahead than the others end up allowing."""
    apart_h, step_h = problem.plant.rules.hours_apart, problem.plant.schedule.step_s / 3600
    sharing = {i: unit for i, unit in enumerate(problem.units) if unit.shares_hours}
    if not (apart_h and sharing):
        return
    on = {i: [t for t, step in enumerate(steps) if step.modes[i] is Mode.ON] for i in sharing}
    most_h = apart_h + min(unit.on_h + step_h * len(on[i]) for i, unit in sharing.items())
    for i, unit in sharing.items():
        for count, t in enumerate(on[i], start=1):
            if unit.on_h + step_h * count > most_h + _NO_TIME_H:
                yield i, t
