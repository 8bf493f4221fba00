"""The problem to put to the scheduler: the plant as it is, within what tracking can deliver."""

import operator
from collections.abc import Sequence
from dataclasses import replace

from controller.control.commit import day_plan, margin, premises, standby, wear
from controller.control.commit.cover import Allowed, Cover
from controller.control.limits import unloading_s
from controller.control.orders import Action, extra_kg_s
from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.control.times import INSTANT_S
from controller.plant.boiler import Boiler
from controller.plant.life_cycle import least_time_s
from controller.plant.reserve import Reserve
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.schedule.day_ahead.plan import DayPlan, DayProblem, day_spans
from controller.schedule.premises import Premises
from controller.schedule.problem import Cooling, Dwell, Problem, Unit
from controller.tracking.dispatch_limits import Envelope
from controller.tracking.mpc import Interval
from drivers.points import Mode

SLACK = 0.05
"""A wait that runs this part of a step over is left to the guard."""
_LARGE_PLANT, _LARGE_GAP = 20, 1e-3  # There the last tenth of a percent takes most of the time.


class ProblemBuilder:
    _OUT_STEPS_EARLY = 1  # So that a replacement is on line by the time an outage begins.

    def __init__(self, plant: Plant) -> None:
        self._plant, self._step_s = plant, plant.schedule.step_s
        self._dwells = [self._dwell(boiler) for boiler in plant.boilers]
        self._coolings = [Cooling.of(boiler, plant.schedule) for boiler in plant.boilers]
        # A shorter horizon would stop a boiler without seeing that it cannot be back in time.
        longest_return = max(map(_return_steps, self._dwells, self._coolings))
        self.horizon_steps = max(plant.schedule.horizon_steps, longest_return + 2)

    def build(
        self,
        state: PlantState,
        envelope: Envelope,
        last: Allowed,
        start_s: float,
        steps: int,
        as_found: bool = True,
        day: DayPlan | None = None,
    ) -> tuple[Problem, Allowed]:
        """Unless `as_found`, its plan chooses which boilers are on at first."""
        step_s, allowed = self._step_s, self.cover(state).allowing(start_s, last)
        spans = [Span(t, t + step_s) for t in (start_s + step * step_s for step in range(steps))]
        problem, expected_kg_s = self._over(state, envelope, allowed, spans, as_found, day)
        return self._for_closed_loop(problem, envelope, expected_kg_s, day), allowed

    def for_the_day(
        self, state: PlantState, envelope: Envelope, allowed: Allowed, start_s: float
    ) -> DayProblem:
        spans = day_spans(start_s, self._step_s)
        problem, _ = self._over(state, envelope, allowed, spans, as_found=True, day=None)
        problem = replace(problem, gas_margin_kg_s=envelope.gas_margin_kg_s)
        near_end_s = start_s + self.horizon_steps * self._step_s
        foreseen_s = max(near_end_s, state.demand.trend.foreseen_until_s(state.time_s))
        keeps_a_spare = standby.keeps_a_spare(state, planned=True)
        return DayProblem(problem, tuple(spans), keeps_a_spare, foreseen_s)

    def _over(
        self,
        state: PlantState,
        envelope: Envelope,
        allowed: Allowed,
        spans: Sequence[Span],
        as_found: bool,
        day: DayPlan | None,
    ) -> tuple[Problem, tuple[float, ...]]:
        """With a step for each span, and the demand that is expected in each without a reserve."""
        plant, cover, tariff = self._plant, self.cover(state), state.setup.tariff
        announced_kg_s = (extra_kg_s(state.orders, t, end_s - INSTANT_S) for t, end_s in spans)
        arrived_kg_s = state.arrived_in_cover_kg_s
        extras_kg_s = [max(0.0, kg_s - arrived_kg_s) for kg_s in announced_kg_s]
        needs = list(zip(cover.needs(spans, allowed), extras_kg_s, strict=True))
        demand_kg_s = tuple(need.demand_kg_s + extra_kg_s for need, extra_kg_s in needs)
        spreads = tuple(need.spread.moved(extra_kg_s) for need, extra_kg_s in needs)
        expected_kg_s = tuple(map(operator.add, cover.expected(spans), extras_kg_s))
        if as_found:
            units = self._units_as_found(state, envelope, spans, demand_kg_s)
        else:
            units = [self._unit(state, envelope, i, spans) for i in range(len(self._dwells))]
        values = standby.warm_values(state, spans[-1].end_s, day)
        units = [
            replace(unit, warm_value=values.get(boiler.name, 0.0))
            for unit, boiler in zip(units, plant.boilers, strict=True)
        ]
        problem = Problem(
            plant,
            spans[0].start_s,
            demand_kg_s,
            self._with_turns(units),
            gap=_LARGE_GAP if len(units) >= _LARGE_PLANT else Problem.gap,
            headroom_pct=Reserve.of(plant).headroom_pct,
            keeps_one_on_line=plant.pressure is not None,
            prices=() if tariff.is_flat else tuple(tariff.over(*span) for span in spans),
            power_kw=state.header.power_kw,
            within_allowances=as_found,
        ).closed_in(
            t for t, step in enumerate(spans) if cover.is_closed(step) and not demand_kg_s[t]
        )
        problem = margin.with_risk(problem, spreads)
        beyond_reach = [b for b in state.boilers if b.steams_beyond_reach and not b.counted_on]
        if as_found and beyond_reach:
            spare_kg_s = sum(b.balance.ceiling_kg_s - b.firm_kg_s for b in beyond_reach)
            problem = margin.counting_unreachable(problem, expected_kg_s, spare_kg_s)
        return problem, expected_kg_s

    def cover(self, state: PlantState) -> Cover:
        trend, present_kg_s = state.demand.trend, state.demand.kg_s
        return Cover(self._plant, trend, state.time_s, present_kg_s, production=state.production)

    def premises(self, state: PlantState, surprised_s: float) -> Premises:
        """`surprised_s` is when demand was last not as a plan had allowed for."""
        return Premises(
            tuple(map(premises.of_a_boiler, state.boilers)),
            max(surprised_s, state.demand.revised_s),
            tuple(order.id for order in state.orders if order.action is Action.EXTRA_DEMAND),
            state.production.overruled,
        )

    def range_kg_s(self, envelope: Envelope, index: int, found: BoilerState | None) -> Interval:
        """The steam that a plan may ask of a boiler."""
        low_kg_s, high_kg_s = self._setpoints_kg_s(envelope, index)
        if found:
            high_kg_s = min(high_kg_s * found.balance.per_fire, found.balance.ceiling_kg_s)
            low_kg_s = min(low_kg_s * found.balance.per_fire, high_kg_s)
        return Interval(low_kg_s, high_kg_s)

    def _setpoints_kg_s(self, envelope: Envelope, index: int) -> Interval:
        return Interval(envelope.floors_kg_s.item(index), envelope.ceilings_kg_s.item(index))

    def _dwell(self, boiler: Boiler) -> Dwell:
        """A hand-over puts off the stop until after unloading, and the off-time with it."""
        plant = self._plant
        off_s = least_time_s(boiler, Mode.OFF) + unloading_s(boiler, plant.tracking.step_s)
        return Dwell.of(boiler, plant.schedule)._replace(off=plant.schedule.steps(off_s))

    def _for_closed_loop(
        self,
        problem: Problem,
        envelope: Envelope,
        expected_kg_s: Sequence[float],
        day: DayPlan | None,
    ) -> Problem:
        """With tracking's gas margin, a value on how the plan ends, and no surplus at low fire."""
        end_steps = 3600 * self._plant.schedule.end_value_h / self._step_s
        ended = day and day_plan.ending_as_planned(problem, day)
        problem = ended or replace(problem, last_step_weight=max(1.0, end_steps))
        problem = replace(problem, gas_margin_kg_s=envelope.gas_margin_kg_s)
        return margin.without_surplus(problem, expected_kg_s)

    def _unit(
        self, state: PlantState, envelope: Envelope, index: int, spans: Sequence[Span]
    ) -> Unit:
        """By the plant file and its outages alone."""
        boiler, early_s = state.boilers[index], self._step_s * self._OUT_STEPS_EARLY
        outages, always_runs, *_ = boiler.restrictions
        steps = self._plant.schedule.steps(spans[-1].end_s - spans[0].start_s - INSTANT_S)
        return Unit(
            self._dwells[index],
            *self.range_kg_s(envelope, index, None),
            out=_overlapped(spans, outages, early_s),
            mode=None,
            must_run_steps=steps if always_runs else 0,
            on_h=self._plant.rules.hours_before.get(boiler.name, 0.0),
            cooling=self._coolings[index],
        )

    def _units_as_found(
        self,
        state: PlantState,
        envelope: Envelope,
        spans: Sequence[Span],
        demand_kg_s: Sequence[float],
    ) -> list[Unit]:
        start_s = spans[0].start_s
        kept = {b.name for b in wear.kept(self._plant, state.boilers, start_s, min(demand_kg_s))}
        units = []
        for index, boiler in enumerate(state.boilers):
            unit = self._unit(state, envelope, index, spans)
            if boiler.counted_on and not boiler.unfed:
                unit = self._in_its_phase(
                    unit, boiler, self.range_kg_s(envelope, index, boiler), start_s
                )
            else:
                unit = _fixed(unit, 0.0 if boiler.controllable else boiler.firm_kg_s)
            unit = self._with_wear(unit, boiler, start_s, boiler.name in kept)
            units.append(self._with_holds(unit, boiler, spans))
        return units

    def _in_its_phase(
        self, unit: Unit, boiler: BoilerState, steam: Interval, start_s: float
    ) -> Unit:
        """In the mode that it is in or has been called to, for as long as that must still last.

        Advice is no call. Taken for one, a start would stay in every plan until someone made it.
        """
        mode, since_s, command = boiler.mode, boiler.report.since_s, boiler.command
        if mode is None or (boiler.commanded and mode.fired != command.run):
            mode, since_s = Mode.STARTING if command.run else Mode.OFF, command.run_changed_s
        least_s = boiler.start_s if mode is Mode.STARTING else least_time_s(boiler.spec, mode)
        steps, slack_s = self._plant.schedule.steps, SLACK * self._step_s
        warm_s = boiler.record.warm_until_s - start_s
        if not mode.fired:
            mode = Mode.STANDBY if self._may_stand_by(boiler, warm_s) else Mode.OFF
        return replace(
            unit,
            steam_min_kg_s=steam.low,
            steam_max_kg_s=steam.high,
            mode=mode,
            hold_steps=steps(since_s + least_s - start_s - slack_s),
            warm_steps=steps(warm_s - slack_s) if unit.cooling and mode is Mode.OFF else 0,
        )

    def _may_stand_by(self, boiler: BoilerState, warm_s: float) -> bool:
        """Plans do not price the heat that it has lost, so only one that is still hot may."""
        after_min = boiler.spec.cold_after_min
        hot = after_min is None or warm_s > max(0.0, 60 * after_min - 2 * self._step_s)
        return boiler.spec.has_standby and hot

    def _with_wear(self, unit: Unit, boiler: BoilerState, start_s: float, kept: bool) -> Unit:
        spent_steps = self._plant.schedule.steps(wear.next_start_s(self._plant, boiler) - start_s)
        return replace(
            unit,
            starts_s=boiler.record.starts_s,
            kept_steps=max(0, spent_steps - unit.dwell.off) if kept else 0,
            on_h=wear.on_h(self._plant, boiler),
        )

    def _with_holds(self, unit: Unit, boiler: BoilerState, spans: Sequence[Span]) -> Unit:
        restrictions, steps = boiler.restrictions, self._plant.schedule.steps
        start_s = spans[0].start_s
        if held := steps(restrictions.held_off_until_s - start_s):
            if unit.mode is Mode.ON:
                return replace(unit, must_run_steps=0, held_off_steps=held * boiler.counted_on)
            holds = (span.start_s < restrictions.held_off_until_s - INSTANT_S for span in spans)
            return replace(unit, out=tuple(map(operator.or_, unit.out, holds)))
        held = steps(restrictions.held_on_until_s - start_s)
        return replace(unit, must_run_steps=max(unit.must_run_steps, held))

    def _with_turns(self, units: Sequence[Unit]) -> tuple[Unit, ...]:
        turns = {i: wear.turn(self._plant, u.on_h) for i, u in enumerate(units) if u.shares_hours}
        least = min(turns.values(), default=0)
        return tuple(
            replace(unit, turns_ahead=turns.get(i, least) - least) for i, unit in enumerate(units)
        )


def _overlapped(spans: Sequence[Span], outages: Sequence[Span], early_s: float) -> tuple[bool, ...]:
    if not outages:
        return (False,) * len(spans)
    return tuple(any(out.overlaps(t, end_s + early_s) for out in outages) for t, end_s in spans)


def _return_steps(dwell: Dwell, cooling: Cooling | None) -> int:
    """The longest from a stop, or from a need, until the boiler can be on line again."""
    if cooling is None:
        return dwell.off + dwell.starting
    cold_steps = cooling.starting + dwell.off * (cooling.after <= dwell.off)
    return max(dwell.off + dwell.starting, cold_steps)


def _fixed(unit: Unit, steam_kg_s: float) -> Unit:
    """One that the plan cannot move stays at its load throughout, or else stays off."""
    steps, on = len(unit.out), steam_kg_s > 0
    return replace(
        unit,
        steam_min_kg_s=steam_kg_s,
        steam_max_kg_s=steam_kg_s,
        out=(not on,) * steps,
        mode=Mode.ON if on else Mode.OFF,
        hold_steps=steps * on,
    )
