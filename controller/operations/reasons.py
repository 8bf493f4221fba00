"""A plain reason for each start and stop of a plan.

The scheduler weighs everything at once, so this names the first cause that would be enough:
an order or a rule, then steam, the price of electricity, reserve, risk, and at last cost. A reason
with figures is given only where those figures, as they are shown, bear it out.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise, takewhile

from controller.control.orders import extra_kg_s
from controller.control.state.command import Call, Cause
from controller.control.state.commitment import Commitment
from controller.control.state.plant import PlantState
from controller.control.times import NEVER_S
from controller.operations.capacity import capacity_kg_s
from controller.operations.plan_notes import rest_of
from controller.operations.price_reasons import for_the_price
from controller.operations.restraints import NEAR_STEPS, absence, lost_s, order_to_run
from controller.operations.risk_reasons import for_the_risk
from controller.operations.schema import Move
from controller.operations.units import units_of
from controller.operations.words import in_words, listed
from controller.plant.boiler import Boiler
from controller.plant.fuel import Fuel
from controller.plant.life_cycle import start_s
from controller.plant.reserve import Reserve
from controller.plant.table import Span
from controller.schedule.problem import Plan, Step
from drivers.points import Mode

HANDED_BACK = "It has no watchdog, so the hand-back enables it."
_BY_PRESSURE = {
    Cause.HIGH_PRESSURE: "The header's pressure stayed high at low fire.",
    Cause.POWER_CAP: "Even its low fire would have passed the cap on power.",
    Cause.LOW_PRESSURE: "The header's pressure was low, with the others at full fire.",
}


def reason_for(call: Call, state: PlantState, commitment: Commitment, newest: Plan | None) -> str:
    """Why a start or a stop is called now, which may be before or after its step of the plan."""
    index = [boiler.name for boiler in state.boilers].index(call.boiler)
    boiler, cause = state.boilers[index], _cause_of(call, index, state, commitment, newest)
    stays_warm = boiler.command.standby and not absence(state, boiler, state.time_s)
    return cause + remark_on(
        boiler.spec, call.starts and boiler.cold, stays_warm and not call.starts
    )


def _cause_of(
    call: Call, index: int, state: PlantState, commitment: Commitment, newest: Plan | None
) -> str:
    boiler, now_s = state.boilers[index], state.time_s
    if call.starts and (order := order_to_run(state, boiler, now_s)):
        return order
    if call.cause:
        return _BY_PRESSURE[call.cause]
    if not call.starts and (cause := absence(state, boiler, now_s)):
        return f"It is {cause}."
    if commitment.staging:
        by_price = Fuel.ELECTRICITY in state.setup.plant.fuels
        return f"Staged on measured load{', in order of cost at the present prices' * by_price}."
    if newest and not commitment.plan_is_void:
        ahead = rest_of(newest, now_s)
        for number, step in enumerate(ahead.steps[:NEAR_STEPS]):
            if step.modes[index].fired == call.starts:
                return Reasons(state, ahead).cause(index, number, call.starts)
    return "The last plan asked for it, and a new one is on its way."


class Reasons:
    def __init__(self, state: PlantState, plan: Plan) -> None:
        self._state, self._plan, self._plant = state, plan, state.setup.plant
        self._boilers, self._steam = state.boilers, units_of(self._plant).steam
        sharing = self._plant.rules.hours_apart is not None
        self._why_swap = "for cost or to share running hours" if sharing else "as that costs less"
        if any(step.spread for step in plan.steps):
            self._why_swap += ", with the risk of lost steam counted"

    def moves(self, fired: Sequence[bool]) -> list[Move]:
        """`fired` says which boilers have a fire before the plan begins."""
        rows = [fired, *([mode.fired for mode in step.modes] for step in self._plan.steps)]
        return [
            self.move(index, step, starts=after[index])
            for step, (before, after) in enumerate(pairwise(rows))
            for index in range(len(fired))
            if before[index] != after[index] and (after[index] or not self._must_stay(index, step))
        ]

    def _must_stay(self, index: int, step: int) -> bool:
        """An order to run counts at once, even against a plan that was made without it."""
        at = self._plan.steps[step]
        order = order_to_run(self._state, self._boilers[index], self._time_s(at))
        return bool(order) and not self._absence(index, [at])

    def move(self, index: int, step: int, starts: bool) -> Move:
        cold = self._is_cold(index, step) if starts else None
        at = self._plan.steps[step]  # Standby that an outage is about to end is no news.
        stays_warm = at.modes[index] is Mode.STANDBY and not self._absence(index, [at])
        remark = remark_on(self._boilers[index].spec, bool(cold), stays_warm)
        return Move(
            time=self._plant.local_time(self._plan.steps[step].time_s),
            boiler=self._boilers[index].name,
            kind="start" if starts else "stop",
            reason=self.cause(index, step, starts) + remark,
            cold=cold,
        )

    def cause(self, index: int, step: int, starts: bool) -> str:
        return next(self._for_a_start(index, step) if starts else self._for_a_stop(index, step))

    def _takes_over_from(self, index: int, first: int, on_line: Sequence[Step]) -> int:
        """From which step. A boiler that stops hours before a cold start ends is not its cause."""
        if on_line and self._is_cold(index, first):
            return max(first, self._plan.steps.index(on_line[0]) - NEAR_STEPS)
        return first

    def _is_cold(self, index: int, first: int) -> bool:
        """Whether the plan gives a start more steps than a warm one takes."""
        spec, modes = self._boilers[index].spec, (s.modes[index] for s in self._plan.steps[first:])
        starting = len(list(takewhile(lambda mode: mode is Mode.STARTING, modes)))
        cools = spec.cold_after_min is not None
        return cools and starting > self._plant.schedule.steps(start_s(spec))

    def _for_a_start(self, index: int, first: int) -> Iterator[str]:
        steps = self._plan.steps
        if order := order_to_run(self._state, self._boilers[index], self._time_s(steps[first])):
            yield order
        run = list(takewhile(lambda step: step.modes[index].fired, steps[first:]))
        on_line = [step for step in run if step.modes[index] is Mode.ON]
        soon = on_line[: NEAR_STEPS + 1]
        last = steps.index(soon[-1]) + 1 if soon else first
        after = steps[first + len(run) :][:1]
        first = self._takes_over_from(index, first, soon)
        # One that is started only to bridge the wait for this boiler is not replaced by it.
        stopping = self._others(index, first, last, Mode.ON, Mode.OFF)
        leaving = [other for other in stopping if steps[first].modes[other] is Mode.ON]
        by_choice = [other for other in leaving if not self._absence(other, steps[first:last])]
        for step in soon:
            yield from self._for_steam(index, step, by_choice)
        if by_choice == leaving:
            yield from self._for_the_price(index, steps[first], soon, starts=True)
        if leaving:
            yield self._for_a_swap(index, on_line, leaving, steps[first:last])
        if soon and self._keeps_a_reserve(index, soon[0]):
            yield "It keeps the reserve that the plant asks for."
        for step in on_line:
            yield from self._for_steam(index, step, [])
            if worth := for_the_risk(self._state, index, [step]):
                yield f"It is there in case demand rises. {worth}"
        if any(self._keeps_a_reserve(index, step) for step in on_line):
            yield "It keeps the reserve that the plant asks for."
        if self._plant.pressure and any(step.modes.count(Mode.ON) == 1 for step in soon):
            yield "One boiler must be on line to hold the header's pressure."
        yield from self._for_standby(index, after)
        yield "It makes steam for less than the load that it takes off the others."

    def _for_a_swap(
        self, index: int, on_line: Sequence[Step], leaving: Sequence[int], during: Sequence[Step]
    ) -> str:
        for other in leaving:
            if cause := self._absence(other, during):
                return f"It takes over from {self._boilers[other].name}, which is {cause}."
        worth = for_the_risk(self._state, index, on_line, leaving)
        why = f"in case demand rises. {worth}" if worth else f"{self._why_swap}."
        return f"It takes over from {self._names(leaving)}, {why}"

    def _for_the_price(
        self, index: int, at: Step, soon: Sequence[Step], starts: bool
    ) -> Iterator[str]:
        if soon:
            span = Span(soon[0].time_s, soon[-1].time_s + self._plan.step_s)
            yield from for_the_price(self._state, index, starts, at.modes, span)

    def _for_standby(self, index: int, after: Sequence[Step]) -> Iterator[str]:
        """A plan can keep warm only a boiler that has been on line."""
        rules = self._plant.rules
        asked = rules.warm_spare or self._boilers[index].name in rules.keep_warm
        if asked and any(step.modes[index] is Mode.STANDBY for step in after):
            yield "It is heated for the standby that the plant's rules ask for."

    def _for_steam(self, index: int, step: Step, replaced: Sequence[int]) -> Iterator[str]:
        """Steam is not the cause where the boilers that it replaces could have given that."""
        others_kg_s = self._others_kg_s(index, step)
        if step.demand_kg_s <= max(others_kg_s, self._others_kg_s(index, step, replaced)):
            return
        when, text = f"{self._plant.local_time(step.time_s):%H:%M}", self._steam.text
        need = f"The plan must cover {text(step.demand_kg_s)} at {when}"
        extra = extra_kg_s(self._state.orders, step.time_s, step.time_s + self._plan.step_s - 1)
        if 0 < extra <= step.demand_kg_s:
            need += f", with {text(extra)} announced"
        lost = (
            f"{boiler.name} is {cause}. "
            for other, boiler in sorted(enumerate(self._boilers), key=lambda b: -lost_s(b[1]))
            if other != index and step.modes[other] is not Mode.ON
            if (cause := self._absence(other, [step]))
        )
        others = f"and the others on line can give {text(others_kg_s)}"
        if not others_kg_s:
            others = "and no other is on line"
        elif self._covers(others_kg_s, step):
            others = "which is just beyond what the others on line can give"
        yield f"{next(lost, '')}{need}, {others}."

    def _for_a_stop(self, index: int, first: int) -> Iterator[str]:
        step, text = self._plan.steps[first], self._steam.text
        if cause := self._absence(index, [step]):
            yield f"It is {cause}."
        if cause := self._former_absence(index, step):
            yield f"It was {cause} when the plan was made."
        arriving = self._others(index, first - NEAR_STEPS, first, Mode.STARTING, Mode.ON)
        bound = any(self._boilers[other].must_run for other in arriving)
        need, others_kg_s = text(step.demand_kg_s), self._others_kg_s(index, step)
        if step.demand_kg_s and self._covers(others_kg_s, step) and not bound:
            soon = self._plan.steps[first : first + NEAR_STEPS + 1]
            yield from self._for_the_price(index, step, soon, starts=False)
        if arriving:
            why = "which must run" if bound else self._why_swap
            yield f"It hands its load to {self._names(arriving)}, {why}."
        if step.demand_kg_s == 0:
            yield "No demand is expected."
        if not self._covers(others_kg_s, step):
            yield self._despite_a_lack(index, step, others_kg_s)
        yield (
            f"The plan must cover only {need}. "
            f"The others can give {text(others_kg_s)}, and cost less without it."
        )

    def _despite_a_lack(self, index: int, step: Step, others_kg_s: float) -> str:
        lacking = self._steam.text(step.demand_kg_s - others_kg_s)
        if step.shortfall_kg_s <= 0:
            for other, boiler in enumerate(self._boilers):
                if step.modes[other] is Mode.ON and not boiler.available:
                    cause = self._absence(other, [step])
                    return f"The plan counts on {boiler.name} in its place, though that is {cause}."
            return "The others could cover the demand for less when the plan was made."
        if self._others_kg_s(index, step, [index]) <= others_kg_s:
            return f"The limits on steam and {self._boilers[index].spec.fuel} leave no room for it."
        return (
            f"The {lacking} that the others lack would cost more from it than the plant file's "
            "price of a shortfall."
        )

    def _time_s(self, step: Step) -> float:
        """A step that has begun is judged by the orders as they are now."""
        return max(step.time_s, self._state.time_s)

    def _absence(self, index: int, steps: Sequence[Step]) -> str:
        causes = (absence(self._state, self._boilers[index], self._time_s(s)) for s in steps)
        return next(filter(None, causes), "")

    def _former_absence(self, index: int, step: Step) -> str:
        """An order that has ended leaves its plan in force until the next comes."""
        premises, end_s = self._plan.premises, step.time_s + NEAR_STEPS * self._plan.step_s
        for span in premises.boilers[index].absences if premises and premises.boilers else ():
            if span.overlaps(step.time_s, end_s):
                return "held off" if span.start_s == NEVER_S else "booked out"
        return ""

    def _covers(self, kg_s: float, step: Step) -> bool:
        return self._steam.rounded(kg_s) >= self._steam.rounded(step.demand_kg_s)

    def _others_kg_s(self, index: int, step: Step, added: Sequence[int] = ()) -> float:
        modes = (
            Mode.ON if other in added else Mode.OFF if other == index else mode
            for other, mode in enumerate(step.modes)
        )
        return capacity_kg_s(self._state, modes)

    def _others(self, index: int, first: int, last: int, before: Mode, after: Mode) -> list[int]:
        """The other boilers that pass from one mode to another between two steps.

        Standby counts as off.
        """
        rows = [
            [Mode.OFF if mode is Mode.STANDBY else mode for mode in step.modes]
            for step in self._plan.steps[max(0, first) : last + 1]
        ]
        return [
            other
            for other in range(len(self._boilers))
            if other != index
            and any((a[other], b[other]) == (before, after) for a, b in pairwise(rows))
        ]

    def _names(self, indices: Sequence[int]) -> str:
        return listed([self._boilers[index].name for index in indices])

    def _keeps_a_reserve(self, index: int, step: Step) -> bool:
        plant = self._plant
        on = zip(plant.boilers, step.modes, strict=True)
        sizes_kg_s = [
            b.steam_max_kg_s for k, (b, mode) in enumerate(on) if mode is Mode.ON and k != index
        ]
        asked_kg_s = Reserve.of(plant).required_kg_s(step.demand_kg_s, sizes_kg_s)
        return asked_kg_s > 0 and self._others_kg_s(index, step) < step.demand_kg_s + asked_kg_s


def remark_on(boiler: Boiler, starts_cold: bool, stays_warm: bool) -> str:
    """What follows the cause of a start or a stop."""
    if starts_cold:
        return f" It is cold, and takes {in_words(start_s(boiler, cold=True))} to come on line."
    return " It is kept warm, in standby." * stays_warm
