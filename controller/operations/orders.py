"""Operators' orders: what may be ordered, and keeping it across a restart."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, TypeAdapter, model_validator

from controller.control.orders import Action, Override
from controller.operations.units import units_of
from controller.plant.schema import Plant
from controller.plant.table import Moment, Period, Text
from controller.stored import StoredFile
from controller.text import closest
from drivers.units import DAY_S

FORMAT = 2
_LONGEST_DAYS = {Action.OUTAGE: 366, Action.ADVISE: 31}
_USUAL_LONGEST_DAYS = 7
_FURTHEST_DAYS = 366
_MOST_ORDERS = 200
_MOST_RECEIPTS = 100
_UNRECORDED_S = 90.0  # By so much the last scan may be later than the stored one.
_OF_A_BOILER = (Action.HOLD_ON, Action.HOLD_OFF, Action.OUTAGE)
_BOOKED = (Action.OUTAGE, Action.EXTRA_DEMAND)


class RefusedError(Exception):
    """A request that cannot be granted, and has changed nothing. The message is for its sender."""


class UnknownError(RefusedError):
    """There is no such order or alarm."""


class ConflictError(RefusedError):
    """It is well formed, but does not fit the service as it now is."""


class NotReadyError(ConflictError):
    """The first scan is still to come."""


def _on_one_line(note: str) -> str:
    note = " ".join(note.split()).encode(errors="replace").decode()
    return note and TypeAdapter(Text).validate_python(note)


Note = Annotated[str, Field(max_length=500), AfterValidator(_on_one_line)]


class Order(BaseModel):
    """A request. Times without an offset are the plant's."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    action: Action
    boiler: str | None = Field(default=None, max_length=200)
    """For a hold or an outage."""
    steam_kg_s: float | None = Field(default=None, gt=0, strict=True)
    """For extra demand."""
    start: Moment | None = None
    """For an outage or extra demand. By default, and for the others, it begins at once."""
    end: Moment | None = None
    minutes: float | None = Field(default=None, ge=1, le=1e6, strict=True)
    """How long it lasts, in place of `end`."""
    note: Note = ""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        given = {
            "boiler": (self.boiler is not None, self.action in _OF_A_BOILER),
            "steam_kg_s": (self.steam_kg_s is not None, self.action is Action.EXTRA_DEMAND),
        }
        for key, (present, needed) in given.items():
            if present != needed:
                raise ValueError(f"{self.action.value} {'needs' if needed else 'takes no'} {key}")
        if self.start and self.action not in _BOOKED:
            raise ValueError(f"{self.action.value} begins at once, and takes no start")
        if (self.end is None) == (self.minutes is None):
            raise ValueError("an order needs either end or minutes")
        if any(moment and not 1971 < moment.year < 9000 for moment in (self.start, self.end)):
            raise ValueError("its times must be within a year from now")
        return self

    def as_override(self, number: int, owner: str, plant: Plant, now_s: float) -> Override:
        now = plant.local_time(now_s)
        period = Period.model_validate({"from": self.start or now, "to": self.end or now})
        start_s, end_s = period.span(plant.site.zone)
        if self.minutes is not None:  # From the start as given, so a mistyped day stops no boiler.
            end_s = (start_s if self.start else now_s) + 60 * self.minutes
        start_s = max(start_s, now_s)
        steam_kg_s = self.steam_kg_s or 0.0
        override = Override(
            number, self.action, owner, start_s, end_s, self.boiler, steam_kg_s, self.note
        )
        _check(override, plant, now_s)
        return override


def require_a_boiler(name: str, plant: Plant) -> None:
    if name not in (names := [boiler.name for boiler in plant.boilers]):
        meant = closest(name, names)
        raise RefusedError("The plant has no such boiler." + (f" Is it {meant}?" if meant else ""))


def _check(order: Override, plant: Plant, now_s: float) -> None:
    days = _LONGEST_DAYS.get(order.action, _USUAL_LONGEST_DAYS)
    if order.boiler is not None:
        require_a_boiler(order.boiler, plant)
    if order.end_s <= order.start_s:
        raise RefusedError("Its end must be in the future, and after its start.")
    if order.end_s - order.start_s > days * DAY_S:
        way = "run with --advise" if order.action is Action.ADVISE else "edit the plant file"
        raise RefusedError(f"It may last {days} days at most. For longer, {way}.")
    if order.start_s - now_s > _FURTHEST_DAYS * DAY_S:
        raise RefusedError(f"It must begin within {_FURTHEST_DAYS} days.")
    if order.steam_kg_s > plant.capacity_kg_s:
        most = units_of(plant).steam.text(plant.capacity_kg_s)
        raise RefusedError(f"That is more than all the boilers can make, which is {most}.")


def with_order(standing: Sequence[Override], new: Override) -> tuple[Override, ...]:
    """A boiler's new hold replaces its old one, and so does a new switch to advising."""
    if len(standing) >= _MOST_ORDERS:
        raise ConflictError(f"{_MOST_ORDERS} orders are in force. End one first.")
    kept = [
        old
        for old in standing
        if old.action in _BOOKED or new.action in _BOOKED or old.boiler != new.boiler
    ]
    return (*kept, new)


def describe(order: Override, plant: Plant, now_s: float) -> str:
    start, end = (_date(time_s, plant, now_s) for time_s in (order.start_s, order.end_s))
    extra = units_of(plant).steam.text(order.steam_kg_s)
    gone = order.boiler not in (None, *(boiler.name for boiler in plant.boilers))
    text = {
        Action.HOLD_ON: f"Hold {order.boiler} on until {end}",
        Action.HOLD_OFF: f"Hold {order.boiler} off until {end}",
        Action.OUTAGE: f"Outage of {order.boiler} from {start} to {end}",
        Action.EXTRA_DEMAND: f"Extra demand of {extra} from {start} to {end}",
        Action.ADVISE: f"Advise only, until {end}",
    }[order.action]
    return f"{text} (no effect: the plant has no such boiler now)" if gone else text


def _date(time_s: float, plant: Plant, now_s: float) -> str:
    """With its year if that is another, and with its zone in the hour that the clocks repeat."""
    time = plant.local_time(time_s)
    year = "" if time.year == plant.local_time(now_s).year else " %Y"
    zone = "" if time.utcoffset() == time.replace(fold=1 - time.fold).utcoffset() else " %Z"
    return time.strftime(f"%a %d %b{year} %H:%M{zone}")


@dataclass(frozen=True)
class Receipt:
    """A change that was made under an idempotency key, and what its sender was told."""

    user: str
    key: str
    request: str
    """What was asked for, by which a retry is told from another use of the key."""
    action: str
    """`placed`, `ended` or `withdrawn`."""
    order: Override


class _Stored(BaseModel):
    """`orders.json`. Version 1 has only the first two keys."""

    next_id: int
    orders: tuple[Override, ...]
    revision: int = 0
    expired: tuple[Override, ...] = ()
    receipts: tuple[Receipt, ...] = ()


class OrderBook:
    """Without a state folder it keeps nothing. A damaged file is set aside, and reported."""

    def __init__(self, state: Path | None) -> None:
        self.standing: tuple[Override, ...] = ()
        self.next_id = 1
        self.revision = 0
        """Rises with each change but an expiry, which every preview has already allowed for."""
        self.expired: tuple[Override, ...] = ()
        """Those whose expiry the next run must look for in the log, as a kill may lose it."""
        self.receipts: tuple[Receipt, ...] = ()
        self.failure = ""
        self._lapsed: tuple[Override, ...] = ()
        """Those whose time is up, in case the clock proves to be ahead."""
        self._begun: set[int] = set()
        """Those that no setting of the clock can put back into the future."""
        self._timed: set[int] = set()
        """Those that were given in minutes from now, on the clock of this run."""
        self._file = state and StoredFile(state / "orders.json", FORMAT)
        if self._file:
            self._load(self._file)

    def add(self, new: Override, request: Order) -> None:
        self.standing, self.next_id = with_order(self.standing, new), new.id + 1
        self.revision += 1
        self._lapsed = with_order(self._lapsed, new)[:-1]
        if not request.start:
            self._begun.add(new.id)
            if not request.end:
                self._timed.add(new.id)

    def remove(self, order: Override) -> None:
        self.standing = tuple(other for other in self.standing if other.id != order.id)
        self.revision += 1

    def keep(self, receipt: Receipt) -> None:
        self.receipts = (*self.receipts, receipt)[-_MOST_RECEIPTS:]

    def expire(self, now_s: float) -> list[Override]:
        if ended := [order for order in self.standing if order.end_s <= now_s]:
            self.standing = tuple(order for order in self.standing if order not in ended)
            self._lapsed = (*self._lapsed, *ended)[1 - _MOST_ORDERS :]
            self.expired = (*self.expired, *ended)[-_MOST_ORDERS:]
        return ended

    def resume(self, last_scan_s: float, now_s: float) -> None:
        """After a power cut the clock may be behind, and an outage that has begun must hold."""
        begun_by_s = last_scan_s + _UNRECORDED_S if now_s < last_scan_s else last_scan_s
        self._begun |= {order.id for order in self.standing if order.start_s <= begun_by_s}
        self.follow_a_clock_step(0.0, now_s)

    def follow_a_clock_step(self, by_s: float, now_s: float) -> list[Override]:
        """A length of time moves with the clock, and a date stays. It gives those that revive."""

        def moved(order: Override) -> Override:
            if order.id in self._timed:
                return replace(order, start_s=order.start_s + by_s, end_s=order.end_s + by_s)
            if order.id in self._begun:
                return replace(order, start_s=min(order.start_s, now_s))
            return order

        lapsed = [*map(moved, self._lapsed)]
        revived = [order for order in lapsed if order.end_s > now_s]
        self._lapsed = tuple(order for order in lapsed if order not in revived)
        self.standing = (*revived, *map(moved, self.standing))
        if ids := {order.id for order in revived}:
            self.expired = tuple(order for order in self.expired if order.id not in ids)
            self.revision += 1
        return revived

    def content(self) -> dict[str, Any]:
        return _Stored(
            next_id=self.next_id,
            orders=self.standing,
            revision=self.revision,
            expired=self.expired,
            receipts=self.receipts,
        ).model_dump(mode="json")

    def save(self, content: dict[str, Any]) -> None:
        """For another thread, so it is given the content. The orders hold even if this fails."""
        if not self._file:
            return
        try:
            self._file.save(content)
            self.failure = ""
        except OSError as error:
            self.failure = f"a restart would forget them: {error.strerror}"

    def _load(self, file: StoredFile) -> None:
        try:
            if content := file.load():
                stored = _Stored.model_validate(content)
                self.next_id, self.standing = stored.next_id, stored.orders
                self.revision, self.expired = stored.revision, stored.expired
                self.receipts = stored.receipts
        except OSError as error:
            self.failure = f"{file.path.name}: {error.strerror}"
        except ValueError:
            damaged = file.path.replace(file.path.with_name("damaged-orders.json"))
            self.failure = f"their file was damaged, and is kept as {damaged.name}"
