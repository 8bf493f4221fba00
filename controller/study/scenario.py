"""Scenario files: what happens to the simulated plant, and when."""

import math
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from controller.control.orders import Action, Override
from controller.errors import InputError
from controller.plant.file.document import read_document, unknown_boilers, validated
from controller.plant.schema import Plant
from controller.plant.table import Moment, Power, Span, Table
from controller.series import Series
from controller.text import closest
from drivers import encoding, points
from drivers.modbus.protocol import MODBUS
from drivers.opcua.protocol import OPCUA
from drivers.registry import PROTOCOLS
from plantsim.faults import Fault, Kind

DEMAND = "demand"
LATE_REPLIES, LOST_REPLIES = "late_replies", "lost_replies"
LATE_PLANS, FAILED_PLANS = "late_plans", "failed_plans"
LOST_PRICES, WRONG_PRICES = "lost_prices", "wrong_prices"


class _Keys(NamedTuple):
    needed: tuple[str, ...]
    optional: tuple[str, ...] = ()
    header: bool = False
    """Whether `boiler` may name the header."""
    server: tuple[str, ...] = ()
    """The protocols whose servers it can strike, with all their devices."""
    percent: tuple[float, float] = (0.0, 50.0)
    alone: bool = False
    """Whether it strikes only the named device of such a server."""


_ANY_PCT = (-100, 1000)
_MODBUS = (MODBUS.scheme,)
_ANY_PROTOCOL = tuple(protocol.scheme for protocol in PROTOCOLS)
KINDS = {
    Kind.TRIP.value: _Keys(("boiler",)),
    Kind.FAILED_START.value: _Keys(("boiler",)),
    Kind.SLOW_START.value: _Keys(("boiler", "delay_min")),
    Kind.FOULING.value: _Keys(("boiler", "percent")),
    Kind.METER_NOISE.value: _Keys(("percent",)),
    Kind.LOCAL.value: _Keys(("boiler",)),
    Kind.STUCK.value: _Keys(("boiler",)),
    Kind.FUEL_CHANGE.value: _Keys(("boiler",)),
    Kind.OTHER_LOAD.value: _Keys(("power_kw",)),
    Kind.SILENT.value: _Keys(("boiler",), header=True),
    Kind.FROZEN.value: _Keys(("boiler",), header=True),
    Kind.NO_VALUE.value: _Keys(("boiler", "point"), ("value",), header=True),
    Kind.FROZEN_POINT.value: _Keys(("boiler", "point"), header=True),
    Kind.METER_ERROR.value: _Keys(("boiler", "point", "percent"), header=True, percent=_ANY_PCT),
    Kind.REFUSE_WRITES.value: _Keys(("boiler",)),
    Kind.LOST_WRITES.value: _Keys(("boiler",)),
    Kind.BUSY.value: _Keys(("boiler", "busy_s"), server=_MODBUS, alone=True),
    Kind.LATE_READ_BACK.value: _Keys(("boiler", "delay_s"), server=_MODBUS, alone=True),
    Kind.SERVER_DOWN.value: _Keys(("boiler",), header=True, server=_ANY_PROTOCOL),
    Kind.CUT.value: _Keys(("boiler",), header=True, server=_ANY_PROTOCOL),
    Kind.ONE_CONNECTION.value: _Keys(("boiler",), header=True, server=_ANY_PROTOCOL),
    Kind.SPACING.value: _Keys(("boiler", "spacing_s"), header=True, server=_ANY_PROTOCOL),
    Kind.NO_FUNCTION_6.value: _Keys(("boiler",), header=True, server=_MODBUS),
    Kind.SLOW_LINE.value: _Keys(("boiler", "answer_s"), header=True, server=_MODBUS),
    Kind.RETRYING_GATEWAY.value: _Keys(("boiler", "retry_s"), header=True, server=_MODBUS),
    Kind.MUTE_GATEWAY.value: _Keys(("boiler", "retry_s"), header=True, server=_MODBUS),
    Kind.NO_TIMESTAMPS.value: _Keys(("boiler",), header=True, server=(OPCUA.scheme,)),
    Kind.FEW_SESSIONS.value: _Keys(("boiler", "sessions"), header=True, server=(OPCUA.scheme,)),
    Kind.SHORT_CHANNEL.value: _Keys(("boiler", "lifetime_s"), header=True, server=(OPCUA.scheme,)),
    DEMAND: _Keys((), ("percent", "noise_pct"), percent=_ANY_PCT),
}
_OF_THE_SUPERVISOR = {
    LATE_REPLIES: _Keys(("boiler", "delay_s"), header=True),
    LOST_REPLIES: _Keys(("boiler", "percent"), header=True, percent=(0, 100)),
    LATE_PLANS: _Keys(("delay_s",)),
    FAILED_PLANS: _Keys(()),
    LOST_PRICES: _Keys(()),
    WRONG_PRICES: _Keys((), ("percent", "offset_per_mwh"), percent=_ANY_PCT),
    Action.HOLD_ON.value: _Keys(("boiler",)),
    Action.HOLD_OFF.value: _Keys(("boiler",)),
    Action.OUTAGE.value: _Keys(("boiler",), ("notice_min",)),
    Action.EXTRA_DEMAND.value: _Keys(("steam_kg_s",), ("notice_min",)),
}
KINDS |= _OF_THE_SUPERVISOR
_OF_THE_SIMULATOR = {kind.value for kind in Kind}
_ORDERS = {action.value for action in Action}
_FOR_GOOD_S = 1e9


def _known_kind(kind: str) -> str:
    if kind not in KINDS:
        meant = closest(kind, KINDS)
        raise ValueError(f"must be {meant!r}" if meant else f"must be one of {', '.join(KINDS)}")
    return kind


class ScenarioEvent(Table):
    kind: Annotated[str, AfterValidator(_known_kind)]
    at: Moment | None = None
    at_min: float | None = Field(default=None, ge=0, le=1e8)
    for_min: float = Field(default=math.inf, gt=0, le=1e8)
    boiler: str | None = None
    percent: float | None = Field(default=None, ge=-100, le=1000)
    noise_pct: float | None = Field(default=None, ge=0, le=50)
    delay_min: float | None = Field(default=None, gt=0, le=1e8)
    point: str | None = None
    value: float | None = None
    spacing_s: float | None = Field(default=None, gt=0, le=1)
    answer_s: float | None = Field(default=None, gt=0, le=30)
    retry_s: float | None = Field(default=None, gt=0, le=60)
    busy_s: float | None = Field(default=None, gt=0, le=3600)
    sessions: int | None = Field(default=None, ge=1, le=1000)
    lifetime_s: float | None = Field(default=None, ge=1, le=3600)
    delay_s: float | None = Field(default=None, gt=0, le=1e6)
    notice_min: float | None = Field(default=None, ge=0, le=1e8)
    steam_kg_s: float | None = Field(default=None, gt=0, le=1e4)
    power_kw: Power | None = None
    offset_per_mwh: float | None = Field(default=None, ge=-1e6, le=1e6)

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        needed, optional, header, _, (least_pct, most_pct), _ = KINDS[self.kind]
        given = self.model_fields_set - {"kind", "at", "at_min", "for_min"}
        faults = [f"needs {key}" for key in needed if key not in given]
        faults += [f"takes no {key}" for key in sorted(given - {*needed, *optional})]
        if optional and not (needed or given):
            faults.append(f"needs {' or '.join(optional)}")
        if self.at is not None and self.at_min is not None:
            faults.append("takes at or at_min, not both")
        if not least_pct <= (self.percent or 0) <= most_pct:
            faults.append(f"needs a percent from {least_pct:g} to {most_pct:g}")
        if self.kind == Kind.CUT.value and "for_min" in self.model_fields_set:
            faults.append("takes no for_min")
        if self.boiler == points.HEADER and "boiler" in needed and not header:
            faults.append("needs a boiler, not the header")
        if faults := faults or list(self._point_faults()):
            raise ValueError(f"a {self.kind} event {' and '.join(faults)}")
        return self

    def _point_faults(self) -> Iterator[str]:
        if self.point is None or self.boiler is None:
            return
        kinds = {
            p.name: p.kind for p in points.points_of(self.boiler, points.OPTIONAL) if not p.command
        }
        if self.boiler != points.HEADER:
            kinds[points.RUNNING] = encoding.Kind.BOOL
        if self.kind == Kind.METER_ERROR.value:
            kinds = {name: kind for name, kind in kinds.items() if kind.is_float}
        if self.point not in kinds:
            yield f"needs a point among {', '.join(kinds)}"
        elif self.value is not None:
            kind = kinds[self.point]
            # A Boolean fills a whole register.
            carrier = encoding.Kind.UINT16 if kind is encoding.Kind.BOOL else kind
            if not carrier.holds(self.value):
                yield f"needs a value that {self.point}, a {carrier.value}, can hold"

    @property
    def amount(self) -> float:
        if self.kind == Kind.NO_VALUE.value:
            return math.nan if self.value is None else self.value
        if self.delay_min:
            return 60 * self.delay_min
        stated = self.delay_s or self.spacing_s or self.sessions or self.lifetime_s
        stated = stated or self.answer_s or self.retry_s or self.busy_s or self.power_kw
        return stated or (self.percent or 0.0) / 100

    def told_per_mwh(self, true_per_mwh: float) -> float:
        """What a `wrong_prices` event makes of a price of electricity."""
        return true_per_mwh * (1 + self.amount) + (self.offset_per_mwh or 0.0)

    def devices(self, plant: Plant) -> list[str]:
        """Those that it strikes. A fault of the whole house has one, with no name."""
        if self.boiler is None or KINDS[self.kind].alone or not KINDS[self.kind].server:
            return [self.boiler or ""]
        endpoint = plant.links[self.boiler].endpoint
        return [name for name, link in plant.links.items() if link.endpoint == endpoint]

    def span(self, plant: Plant, start_s: float) -> Span:
        begins_s = start_s + 60 * (self.at_min or 0.0)
        if self.at is not None:
            begins_s = self.at.replace(tzinfo=self.at.tzinfo or plant.site.zone).timestamp()
        return Span(begins_s, begins_s + 60 * self.for_min)


class Scenario(Table):
    format: Literal[1] = 1
    events: tuple[ScenarioEvent, ...] = Field(alias="event", strict=False, default=())

    def faults(self, plant: Plant, start_s: float) -> list[Fault]:
        return [
            Fault(
                Kind(event.kind),
                *event.span(plant, start_s),
                device=device,
                amount=event.amount,
                point=event.point or "",
            )
            for event in self.events
            if event.kind in _OF_THE_SIMULATOR
            for device in event.devices(plant)
        ]

    @property
    def disturbs(self) -> bool:
        """Whether it does more than change the demand."""
        return any(event.kind != DEMAND for event in self.events)

    @property
    def of_the_supervisor(self) -> list[tuple[int, ScenarioEvent]]:
        """With their numbers: those that only a study can play, as it runs the supervisor too."""
        return [(n, e) for n, e in enumerate(self.events, start=1) if e.kind in _OF_THE_SUPERVISOR]

    def spans(self, kind: str, plant: Plant, start_s: float) -> list[tuple[Span, ScenarioEvent]]:
        return [(e.span(plant, start_s), e) for e in self.events if e.kind == kind]

    def orders(self, plant: Plant, start_s: float) -> list[tuple[Span, Override]]:
        """Each after the time for which the supervisor knows of it."""
        orders = []
        for number, event in enumerate(self.events, start=1):
            if event.kind in _ORDERS:
                from_s, to_s = event.span(plant, start_s)
                times_s = from_s, min(to_s, from_s + _FOR_GOOD_S)
                details = event.boiler, event.steam_kg_s or 0.0
                order = Override(number, Action(event.kind), "the scenario", *times_s, *details)
                orders.append((Span(from_s - 60 * (event.notice_min or 0.0), to_s), order))
        return orders

    def disturbed(self, demand: Series, plant: Plant, during: Span, seed: int) -> Series:
        """The demand with the scenario's steps and noise. Noise is drawn for each tracking step."""
        events = [(e, e.span(plant, during.start_s)) for e in self.events if e.kind == DEMAND]
        if not events:
            return demand
        step_s, times_s = plant.tracking.step_s, {during.start_s, *demand.changes(*during)}
        for event, span in events:
            times_s.update(span)
            if event.noise_pct:
                first_s, last_s = max(span.start_s, during.start_s), min(span.end_s, during.end_s)
                times_s.update(
                    first_s + n * step_s for n in range(math.ceil((last_s - first_s) / step_s))
                )
        rng = random.Random(f"demand {seed}")

        def demand_kg_s(time_s: float) -> float:
            active = [event for event, span in events if span.start_s <= time_s < span.end_s]
            change_pct = sum(rng.gauss(e.percent or 0.0, e.noise_pct or 0.0) for e in active)
            return demand.at(time_s) * max(0.0, 1 + change_pct / 100)

        kept_s = sorted(time_s for time_s in times_s if during.start_s <= time_s <= during.end_s)
        return Series(kept_s, [demand_kg_s(time_s) for time_s in kept_s], during.end_s)


def load_scenario(path: Path | None, plant: Plant, during: Span) -> Scenario:
    """An event that lies wholly outside the simulated time is a mistake, and is refused."""
    if path is None:
        return Scenario()
    document = read_document(path)
    names = list(plant.links)
    scenario = validated(Scenario, document, str(path), unknown_boilers(document, "event", names))
    for number, event in enumerate(scenario.events, start=1):
        if not event.span(plant, during.start_s).overlaps(*during):
            first, last = (f"{plant.local_time(time_s):%Y-%m-%d %H:%M}" for time_s in during)
            raise InputError(f"{path}: event {number}: is not within {first} to {last}")
        for lack in _lacks(event, plant):
            raise InputError(f"{path}: event {number}: {lack}")
    return scenario


def _lacks(event: ScenarioEvent, plant: Plant) -> Iterator[str]:
    """What an event needs that the plant does not have."""
    kind, name, schemes = event.kind, event.boiler, KINDS[event.kind].server
    if name and event.point and event.point not in plant.points(name):
        yield f"{name} has no {event.point}"
    if name and schemes and (endpoint := plant.links[name].endpoint).scheme not in schemes:
        yield f"a {kind} event needs a link to {schemes[0]}://, but {name} is at {endpoint}"
    dual_fuel = [boiler.name for boiler in plant.boilers if len(boiler.fuels) > 1]
    if kind == Kind.FUEL_CHANGE.value and name not in dual_fuel:
        yield f"a {kind} event needs a dual-fuel burner, but {name} has one fuel"
    if kind == Kind.OTHER_LOAD.value and plant.other_load_max_kw is None:
        yield f"an {kind} event needs other_load_max_kw in the plant's [electricity]"
    if kind in (LOST_PRICES, WRONG_PRICES) and plant.electricity is None:
        yield f"a {kind} event needs a plant with [electricity]"
