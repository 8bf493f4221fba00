"""What an operator should know of a preview beyond its figures, in words."""

from collections.abc import Iterator

from controller.control.orders import Action, until_s
from controller.operations.preview.case import Case
from controller.operations.preview.demand import FILE, Assumed
from controller.operations.preview.effect import Finding
from controller.operations.preview.tally import Tally
from controller.operations.reasons import guesses
from controller.operations.units import units_of
from controller.plant.table import Span

_SAME_KG, _SAME_PART = 10.0, 0.02


class Findings:
    """`from_now` says whether the rollouts set out from the plant as it is."""

    def __init__(self, case: Case, span: Span, demand: Assumed, from_now: bool) -> None:
        self._scan, self._change, self._order = case.scan, case.change, case.change.order
        self._span, self._stretches, self._from_now = span, demand.within(span), from_now

    @property
    def basis(self) -> str:
        return ", then ".join(dict.fromkeys(source for source, _ in self._stretches))

    def on(self, before: Tally, after: Tally) -> tuple[Finding, ...]:
        cautions = [*self._on_demand(), *self._on_rules(after), *self._on_the_plant()]
        notes = [*self._on_the_span()]
        if self._change.places:
            cautions += [*self._on_control(), *self._on_its_boiler()]
            notes += self._on_the_action()
        return (
            *(Finding(level="shortage", text=text) for text in self._on_steam(before, after)),
            *(Finding(level="caution", text=text) for text in cautions),
            *(Finding(level="note", text=text) for text in notes),
        )

    def _on_steam(self, before: Tally, after: Tally) -> Iterator[str]:
        if not after.shortage:
            return
        start_s, end_s, most_kg_s = after.shortage
        most = units_of(self._scan.plant).steam.text(most_kg_s)
        last = "on" if end_s >= self._span.end_s else f"until {self._at(end_s, start_s)}"
        more_kg = after.shortfall_kg - before.shortfall_kg
        if not before.shortage:
            otherwise = "Without this change it will not."
        elif abs(more_kg) <= max(_SAME_KG, _SAME_PART * before.shortfall_kg):
            otherwise = "It will be as short without this change."
        else:
            otherwise = f"This change makes that {'worse' if more_kg > 0 else 'better'}."
        yield f"Steam will be short by up to {most}, from {self._at(start_s)} {last}. {otherwise}"

    def _on_demand(self) -> Iterator[str]:
        """The first guess and the last say enough."""
        guessed = [stretch for stretch in self._stretches if stretch.source != FILE]
        if guessed:
            sources = dict.fromkeys(stretch.source for stretch in (guessed[0], guessed[-1]))
            whole = guessed[0] is self._stretches[0]
            when = "this time" if whole else f"the time from {self._at(guessed[0].start_s)}"
            source = ", then ".join(sources)
            yield f"No forecast file covers {when}, so demand is a guess from {source}."

    def _on_rules(self, after: Tally) -> Iterator[str]:
        for text, (first_s, lasted_s) in after.violations.items():
            if minutes := round(lasted_s / 60):
                yield f"{text} from {self._at(first_s)}, for {minutes} min in all."

    def _on_the_plant(self) -> Iterator[str]:
        boilers = self._scan.state.boilers
        if not self._from_now:
            yield "So far ahead, the figures count on every boiler that is not booked out."
            return
        yield from guesses(boilers)
        if self._scan.inputs.scheduler_fails:
            yield "No plan can be made at the moment, and the figures assume that this lasts."

    def _on_control(self) -> Iterator[str]:
        state, order = self._scan.state, self._order
        resumes_s = until_s(state.orders, Action.ADVISE)
        if order.action is Action.ADVISE:
            return
        if not self._scan.inputs.commanding:
            yield "The supervisor only advises. All this holds only if you follow its advice."
        elif max(state.time_s, order.start_s) < resumes_s:
            until = self._at(resumes_s)
            yield f"Until {until} the supervisor only advises, and starts and stops nothing."
        elif not state.commanding and resumes_s <= state.time_s:
            yield "The supervisor is not in control, so this changes only its advice."

    def _on_its_boiler(self) -> Iterator[str]:
        order = self._order
        for boiler in self._scan.state.under(self._change.after).boilers:
            if boiler.name != order.boiler:
                continue
            if self._from_now and not boiler.controllable:
                yield f"{boiler.name} does not take commands at the moment."
            booked = boiler.restrictions.out_within(order.end_s - order.start_s, order.start_s)
            if order.action is Action.HOLD_ON and booked:
                yield f"{boiler.name} is booked out within this time, and the outage comes first."

    def _on_the_action(self) -> Iterator[str]:
        if self._order.action is Action.ADVISE:
            yield (
                "No boiler is started, stopped or loaded from here until the end. "
                "The figures assume that nobody does so by hand."
            )
        elif self._order.action in (Action.HOLD_OFF, Action.OUTAGE):
            yield "This is no isolation. Lock the boiler off on site before anyone works on it."

    def _on_the_span(self) -> Iterator[str]:
        if self._order.end_s > (end_s := self._span.end_s):
            yield f"The order lasts beyond {self._at(end_s)}, where these figures end."

    def _at(self, time_s: float, known_s: float | None = None) -> str:
        """With its day unless that is today's, or that of a time just named."""
        plant = self._scan.plant
        then, known = map(plant.local_time, (time_s, known_s or self._scan.state.time_s))
        day = f"{then:%a} {then.day} {then:%b} " * (then.date() != known.date())
        return f"{day}{f'{then.year} ' * (then.year != known.year)}{then:%H:%M}"
