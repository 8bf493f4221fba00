"""Placing and ending orders on a running service. Call it on the scan's event loop."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress
from pathlib import Path
from typing import NamedTuple

from controller.control.orders import Action, Override
from controller.history.records import Act, Scan
from controller.operations.expiries import Expiries
from controller.operations.orders import (
    ConflictError,
    NotReadyError,
    Order,
    OrderBook,
    Receipt,
    RefusedError,
    UnknownError,
    describe,
    with_order,
)
from controller.operations.preview.effect import Effect
from controller.operations.preview.previews import Change, Previews
from controller.operations.schema import OrderStatus
from controller.plant.schema import Plant
from drivers.clock import Clock
from drivers.tasks import alongside

_RETRY_AFTER_S = 60.0


class Proposal(Effect):
    """A change's effect, with what else its sender should know before confirming it."""

    replaces: tuple[OrderStatus, ...]
    """The orders that it would take out of force in passing."""
    revision: int
    """Of the orders that the preview was made with. Send it back as `Expected-Revision`."""


class EndedOrder(OrderStatus):
    withdrawn: bool
    """It had not yet begun."""


class Confirmation(NamedTuple):
    """What a sender may add to a change, to be sure of what it does."""

    revision: int | None = None
    """The change is refused unless the orders are still at this one."""
    key: str | None = None
    """A retry with the same key is answered as the first was, and changes nothing more."""


_UNCONDITIONAL = Confirmation()


class Ordering:
    """`last_scan` raises `NotReadyError` before the first scan. `note` puts an act in the log."""

    def __init__(
        self,
        clock: Clock,
        state: Path | None,
        advise_only: bool,
        last_scan: Callable[[], Scan],
        note: Callable[[Act], None],
    ) -> None:
        self._clock, self._advise_only = clock, advise_only
        self._last_scan, self._note = last_scan, note
        self._book, self.previews = OrderBook(state), Previews()
        self._expiries = Expiries(self._book, state)
        self._last_change: Act | None = None
        self._saving, self._changed = asyncio.Lock(), asyncio.Event()

    # The service's side.

    @asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        with closing(self.previews):
            async with alongside(self._keep_saving()):
                yield

    @property
    def troubles(self) -> dict[str, str]:
        return {"orders": self._book.failure}

    def standing(self, now_s: float) -> tuple[Override, ...]:
        """Those in force or booked. It ends any whose time is up."""
        if self._book.expire(now_s):
            self._changed.set()
        self._note_expiries()
        return self._book.standing

    def statuses(self, plant: Plant) -> tuple[OrderStatus, ...]:
        now_s = self._clock.now_s()
        return tuple(order_status(plant, order, now_s) for order in self._book.standing)

    def note_a_restart(self, last_scan_s: float) -> None:
        self._book.resume(last_scan_s, self._clock.now_s())

    def follow_a_clock_step(self, by_s: float) -> None:
        self._note_expiries()
        for order in self._book.follow_a_clock_step(by_s, self._clock.now_s()):
            self._note_change(None, "back in force", order)
        self._changed.set()

    # What operators can do. Each raises `RefusedError` where it changes nothing.

    async def preview(self, order: Order, user: str) -> Proposal:
        """Raises `RunError` if no plan can be made."""
        # The plant plans after an order is placed, and the preview as of its scan. From a later
        # time, an order of whole steps would reach one step further than it then does.
        new = self._override(order, user, self._last_scan().state.time_s)
        return await self._propose(with_order(self._book.standing, new), new, self._describe(new))

    async def place(
        self, order: Order, user: str, confirmation: Confirmation = _UNCONDITIONAL
    ) -> OrderStatus:
        def add() -> tuple[str, Override]:
            new, old = self._override(order, user, self._clock.now_s()), self._book.standing
            self._book.add(new, order)
            for replaced in (o for o in old if o not in self._book.standing):
                self._note_change(user, "replaced", replaced)
            return "placed", new

        digest = hashlib.sha256(order.model_dump_json(exclude_defaults=True).encode()).hexdigest()
        _, placed = await self._change(add, f"place {digest}", user, confirmation)
        return self._status(placed)

    async def preview_end(self, order_id: int) -> Proposal:
        order = self._to_end(order_id)
        others = tuple(other for other in self._book.standing if other is not order)
        verb = "Withdraw" if self._is_booked(order) else "End"
        return await self._propose(others, order, f"{verb}: {self._describe(order)}")

    async def end(
        self, order_id: int, user: str, confirmation: Confirmation = _UNCONDITIONAL
    ) -> EndedOrder:
        """To end an order to advise is to switch back to control."""

        def remove() -> tuple[str, Override]:
            self._book.remove(order := self._to_end(order_id))
            return "withdrawn" if self._is_booked(order) else "ended", order

        action, ended = await self._change(remove, f"end {order_id}", user, confirmation)
        return EndedOrder(**dict(self._status(ended)), withdrawn=action == "withdrawn")

    async def _change(
        self,
        make: Callable[[], tuple[str, Override]],
        request: str,
        user: str,
        confirmation: Confirmation,
    ) -> tuple[str, Override]:
        """Nothing is awaited between the checks and the change, so of two at once one is first."""
        self._last_scan()  # Before the first scan nothing is refused for good.
        key = confirmation.key
        if first := next((r for r in self._book.receipts if (r.user, r.key) == (user, key)), None):
            if first.request != request:
                raise RefusedError("That Idempotency-Key has been used for another request.")
            action, order = first.action, first.order
        else:
            self._check_revision(confirmation.revision)
            action, order = make()
            self._note_change(user, action, order)
            if key:
                self._book.keep(Receipt(user, key, request, action, order))
        await self._save()  # A retry too is answered only once the change is on the disk.
        return action, order

    def _check_revision(self, expected: int | None) -> None:
        if expected not in (None, self._book.revision):
            text = "The orders have changed since the preview, so nothing was done."
            if last := self._last_change:
                by = f" by {last.user}" if last.user else ""
                text += f" {last.action.capitalize()}{by}: {last.text}."
            raise ConflictError(text)

    def _override(self, order: Order, user: str, now_s: float) -> Override:
        self._check_switch(order.action)
        return order.as_override(self._book.next_id, user, self._last_scan().plant, now_s)

    def _to_end(self, order_id: int) -> Override:
        standing = self._last_scan() and self._book.standing
        if (order := next((o for o in standing if o.id == order_id), None)) is None:
            raise UnknownError("That order is no longer in force.")
        self._check_switch(order.action)
        return order

    def _is_booked(self, order: Override) -> bool:
        return self._status(order).booked

    def _check_switch(self, action: Action) -> None:
        if self._advise_only and action is Action.ADVISE:
            raise ConflictError("The service was started with --advise, and can only advise.")

    async def _propose(self, after: tuple[Override, ...], changed: Override, text: str) -> Proposal:
        # The orders may change while it is planned, so all that is said of them is taken first.
        before, revision = self._book.standing, self._book.revision
        replaces = tuple(self._status(o) for o in before if o not in (*after, changed))
        effect = await self.previews.effect(self._last_scan, Change(before, after, changed, text))
        return Proposal(**dict(effect), replaces=replaces, revision=revision)

    def _describe(self, order: Override) -> str:
        return describe(order, self._last_scan().plant, self._clock.now_s())

    def _status(self, order: Override) -> OrderStatus:
        return order_status(self._last_scan().plant, order, self._clock.now_s())

    def _act(self, time_s: float, user: str | None, action: str, order: Override) -> Act:
        whose = "" if user == order.owner else f", ordered by {order.owner}"
        return Act(time_s, user, action, order.boiler, self._describe(order) + whose, order.note)

    def _note_change(self, user: str | None, action: str, order: Override) -> None:
        self._last_change = self._act(self._clock.now_s(), user, action, order)
        act = self._last_change
        # Programs know any order's early end as "ended", so the log tells a withdrawal in its text.
        withdrawal = act._replace(action="ended", text=f"Withdrawn: {act.text}")
        self._note(withdrawal if action == "withdrawn" else act)

    def _note_expiries(self) -> None:
        try:
            plant = self._last_scan().plant
        except NotReadyError:
            return  # They wait for the first scan, as their words need the plant.
        for order in self._expiries.to_log(plant, self._clock.now_s()):
            self._note(self._act(order.end_s, None, "expired", order))

    async def _save(self) -> None:
        async with self._saving:
            await asyncio.to_thread(self._book.save, self._book.content())

    async def _keep_saving(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_RETRY_AFTER_S):
                    await self._changed.wait()
            if self._changed.is_set() or self._book.failure:
                self._changed.clear()
                await self._save()


def order_status(plant: Plant, order: Override, now_s: float) -> OrderStatus:
    return OrderStatus(
        id=order.id,
        action=order.action,
        owner=order.owner,
        start=plant.local_time(order.start_s),
        end=plant.local_time(order.end_s),
        boiler=order.boiler,
        steam_kg_s=order.steam_kg_s or None,
        note=order.note,
        text=describe(order, plant, now_s),
        booked=order.start_s > now_s,
    )
