"""What an operator should know of a preview beyond its figures, in words."""

import math
from collections.abc import Iterator
from enum import Enum, auto

from controller.control.guard.parting import without_watchdog
from controller.control.orders import Action, until_s
from controller.history.records import Scan
from controller.operations.plan_notes import guesses
from controller.operations.preview.beyond import cold_return_s
from controller.operations.preview.case import Change
from controller.operations.preview.demand import FILE, Assumed
from controller.operations.preview.effect import Finding
from controller.operations.preview.tally import Shortage, Tally
from controller.operations.units import units_of
from controller.operations.words import in_words
from controller.plant.table import Span
from drivers.points import Mode

_SAME_KG, _SAME_PART = 10.0, 0.02
_MOST_SHORTAGES = 3
_BY_ITS_CAUSE = _NEW, _WORSE, _AS_SHORT, _BETTER = (
    "Without this change it will not.",
    "This change makes that worse.",
    "It will be as short without this change.",
    "This change makes that better.",
)


class Outset(Enum):
    """What the rollouts set out from."""

    NOW = auto()
    """The plant as it is."""
    PLAN = auto()
    """A plan for the order's time, around the boilers that we cannot use now."""
    SOUND_PLANT = auto()
    """A plan for the order's time, with no fault."""


class Findings:
    """Those that any change can have."""

    def __init__(self, scan: Scan, span: Span, demand: Assumed, outset: Outset) -> None:
        self._scan = scan
        self._span, self._stretches, self._outset = span, demand.within(span), outset

    @property
    def basis(self) -> str:
        return ", then ".join(dict.fromkeys(source for source, _ in self._stretches))

    def on(self, before: Tally, after: Tally) -> tuple[Finding, ...]:
        cautions = [*self._on_demand(), *self._on_rules(after), *self._on_the_plant()]
        return (
            *(Finding(level="shortage", text=text) for text in self._on_steam(before, after)),
            *(Finding(level="caution", text=text) for text in cautions),
            *(Finding(level="note", text=text) for text in self._on_electricity()),
        )

    def on_the_end(self, subject: str, cut: bool) -> Finding:
        """The figures end before the change does, or lack of time has `cut` them short."""
        end = self._at(self._span.end_s)
        if cut:
            text = f"There was no time to look beyond {end}, so later starts and stops are missing."
            return Finding(level="caution", text=text)
        return Finding(level="note", text=f"{subject} lasts beyond {end}, where these figures end.")

    def _on_steam(self, before: Tally, after: Tally) -> list[str]:
        """Those that the change causes come first."""
        judged = [(_cause(shortage, before.shortages), shortage) for shortage in after.shortages]
        judged.sort(key=lambda each: _BY_ITS_CAUSE.index(each[0]))
        texts = [f"{self._short(shortage, self._span.end_s)} {cause}" for cause, shortage in judged]
        if more := len(texts[_MOST_SHORTAGES:]):
            texts[_MOST_SHORTAGES:] = [f"It will be short {more} more time{'s' * (more > 1)}."]
        return texts

    def _short(self, shortage: Shortage, known_to_s: float) -> str:
        start_s, end_s, most_kg_s, _ = shortage
        most = units_of(self._scan.plant).steam.text(most_kg_s)
        last = "on" if end_s >= known_to_s else f"until {self._at(end_s, start_s)}"
        return f"Steam will be short by up to {most}, from {self._at(start_s)} {last}."

    def _on_demand(self) -> Iterator[str]:
        """The first guess and the last say enough."""
        guessed = [stretch for stretch in self._stretches if stretch.source != FILE]
        if guessed:
            sources = dict.fromkeys(stretch.source for stretch in (guessed[0], guessed[-1]))
            whole = guessed[0] is self._stretches[0]
            when = "this time" if whole else f"the time from {self._at(guessed[0].start_s)}"
            source = ", then ".join(sources)
            yield f"No forecast file covers {when}, so demand is a guess from {source}."

    def _on_electricity(self) -> Iterator[str]:
        state, (start_s, end_s) = self._scan.state, self._span
        tariff, power = state.setup.tariff, self._scan.plant.electricity
        for time_s in (start_s, *tariff.changes(start_s, end_s)):
            if tariff.quote(time_s).estimated:
                yield f"From {self._at(time_s)}, the price of electricity is an estimate."
                break
        if power and power.other_load_max_kw is not None:
            as_now = self._outset is Outset.NOW and state.header.other_load_kw is not None
            taken = "stay as it is" if as_now else "be at its most"
            yield f"The site's other load is taken to {taken}."

    def _on_rules(self, after: Tally) -> Iterator[str]:
        for text, (first_s, lasted_s) in after.violations.items():
            if minutes := round(lasted_s / 60):
                yield f"{text} from {self._at(first_s)}, for {minutes} min in all."

    def _on_the_plant(self) -> Iterator[str]:
        boilers = self._scan.state.boilers
        if self._outset is Outset.SOUND_PLANT:
            yield "So far ahead, the figures count on every boiler that is not booked out."
            return
        if self._outset is Outset.PLAN:
            start = self._at(self._span.start_s)
            yield f"There was no time to follow the plant up to {start}, so this is less sure."
        yield from guesses(boilers)
        if self._scan.inputs.scheduler_fails:
            yield "No plan can be made at the moment, and the figures assume that this lasts."

    def _at(self, time_s: float, known_s: float | None = None) -> str:
        """With its day unless that is today's, or that of a time just named."""
        plant = self._scan.plant
        then, known = map(plant.local_time, (time_s, known_s or self._scan.state.time_s))
        day = f"{then:%a} {then.day} {then:%b} " * (then.date() != known.date())
        return f"{day}{f'{then.year} ' * (then.year != known.year)}{then:%H:%M}"


class OrderFindings(Findings):
    def __init__(
        self, scan: Scan, span: Span, demand: Assumed, outset: Outset, change: Change
    ) -> None:
        super().__init__(scan, span, demand, outset)
        self._change, self._order = change, change.order

    def on_itself(self, after: Tally) -> list[Finding]:
        if not self._change.places:
            return []
        cautions = [*self._on_control(), *self._on_its_boiler(), *self._on_cooling(after)]
        return [
            *(Finding(level="caution", text=text) for text in cautions),
            *(Finding(level="note", text=text) for text in self._on_the_action()),
        ]

    def on_the_rest(self, shortage: Shortage | None, demand: Assumed, cut: bool) -> list[Finding]:
        """Of the order's time beyond the figures, which lack of time may have `cut` short."""
        found = []
        if shortage:
            source = demand.within(Span(shortage.start_s, shortage.end_s))[0].source
            text = (
                f"{self._short(shortage, math.inf)} That is after these figures end, with every "
                f"boiler on that is left, and with demand from {source}."
            )
            found.append(Finding(level="shortage", text=text))
        return [*found, self.on_the_end("The order", cut)]

    def _on_control(self) -> Iterator[str]:
        state, order = self._scan.state, self._order
        resumes_s = until_s(state.orders, Action.ADVISE)
        if order.action is Action.ADVISE:
            if without_watchdog(self._scan.plant):
                yield "Every boiler with no watchdog is first enabled, unless it must be off."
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
            if self._outset is not Outset.SOUND_PLANT and not boiler.controllable:
                yield f"{boiler.name} does not take commands at the moment."
            booked = boiler.restrictions.out_within(order.end_s - order.start_s, order.start_s)
            if order.action is Action.HOLD_ON and booked:
                yield f"{boiler.name} is booked out within this time, and the outage comes first."

    def _on_cooling(self, after: Tally) -> Iterator[str]:
        """A boiler that is held off cools only from when it has been able to stop."""
        state, order = self._scan.state, self._order
        off_s = order.start_s
        on_line = [b.name for b in state.boilers if b.mode is Mode.ON]
        if order.action is Action.HOLD_OFF and order.boiler in on_line:
            stops = (m for m in after.moves if (m.boiler, m.kind) == (order.boiler, "stop"))
            off_s = next((stop.time.timestamp() for stop in stops), math.inf)
        if back_s := cold_return_s(state, order, off_s):
            takes = in_words(back_s)
            yield f"{order.boiler} will be cold by the end, and then takes {takes} to start."

    def _on_the_action(self) -> Iterator[str]:
        if self._order.action is Action.ADVISE:
            yield (
                "No boiler is started, stopped or loaded from here until the end. "
                "The figures assume that nobody does so by hand."
            )
        elif self._order.action in (Action.HOLD_OFF, Action.OUTAGE):
            yield "This is no isolation. Lock the boiler off on site before anyone works on it."


def _cause(shortage: Shortage, anyway: list[Shortage]) -> str:
    span = Span(shortage.start_s, shortage.end_s)
    if not (anyway_kg := sum(s.kg for s in anyway if span.overlaps(s.start_s, s.end_s))):
        return _NEW
    if abs(shortage.kg - anyway_kg) <= max(_SAME_KG, _SAME_PART * anyway_kg):
        return _AS_SHORT
    return _WORSE if shortage.kg > anyway_kg else _BETTER
