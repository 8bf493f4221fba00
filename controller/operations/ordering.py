"""Placing and ending orders on a running service. Call it on the scan's event loop."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress
from pathlib import Path

from controller.control.orders import Action, Override
from controller.history.records import Act, Scan
from controller.operations.orders import (
    ConflictError,
    NotReadyError,
    Order,
    OrderBook,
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
        for order in self._book.expire(now_s):
            self._note_order(None, "expired", order)
            self._changed.set()
        return self._book.standing

    def statuses(self, plant: Plant) -> tuple[OrderStatus, ...]:
        return tuple(order_status(plant, order) for order in self._book.standing)

    def note_a_restart(self, last_scan_s: float) -> None:
        self._book.resume(last_scan_s, self._clock.now_s())

    def follow_a_clock_step(self, by_s: float) -> None:
        for order in self._book.follow_a_clock_step(by_s, self._clock.now_s()):
            self._note_order(None, "back in force", order)
        self._changed.set()

    # What operators can do. Each raises `RefusedError` where it changes nothing.

    async def preview(self, order: Order, user: str) -> Effect:
        """Raises `RunError` if no plan can be made."""
        new = self._override(order, user)
        text = describe(new, self._last_scan().plant)
        return await self._effect(with_order(self._book.standing, new), new, text)

    async def place(self, order: Order, user: str) -> OrderStatus:
        new = self._override(order, user)
        old = self._book.standing
        self._book.add(new, order)
        for replaced in (o for o in old if o not in self._book.standing):
            self._note_order(user, "replaced", replaced)
        self._note_order(user, "placed", new)
        await self._save()
        return order_status(self._last_scan().plant, new)

    async def preview_end(self, order_id: int) -> Effect:
        order, others = self._without(order_id)
        return await self._effect(others, order, f"End: {describe(order, self._last_scan().plant)}")

    async def end(self, order_id: int, user: str) -> OrderStatus:
        """To end an order to advise is to switch back to control."""
        order, self._book.standing = self._without(order_id)
        self._note_order(user, "ended", order)
        await self._save()
        return order_status(self._last_scan().plant, order)

    def _override(self, order: Order, user: str) -> Override:
        self._check_switch(order.action)
        plant, now_s = self._last_scan().plant, self._clock.now_s()
        return order.as_override(self._book.next_id, user, plant, now_s)

    def _without(self, order_id: int) -> tuple[Override, tuple[Override, ...]]:
        standing = self._last_scan() and self._book.standing
        if (order := next((o for o in standing if o.id == order_id), None)) is None:
            raise UnknownError("That order is no longer in force.")
        self._check_switch(order.action)
        return order, tuple(other for other in standing if other is not order)

    def _check_switch(self, action: Action) -> None:
        if self._advise_only and action is Action.ADVISE:
            raise ConflictError("The service was started with --advise, and can only advise.")

    async def _effect(self, after: tuple[Override, ...], changed: Override, text: str) -> Effect:
        change = Change(self._book.standing, after, changed, text)
        return await self.previews.effect(self._last_scan, change)

    def _note_order(self, user: str | None, what: str, order: Override) -> None:
        try:
            text = describe(order, self._last_scan().plant)
        except NotReadyError:
            text = order.action.value
        self._note(Act(self._clock.now_s(), user, what, order.boiler, text, order.note))

    async def _save(self) -> None:
        async with self._saving:
            await asyncio.to_thread(self._book.save)

    async def _keep_saving(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_RETRY_AFTER_S):
                    await self._changed.wait()
            if self._changed.is_set() or self._book.failure:
                self._changed.clear()
                await self._save()


def order_status(plant: Plant, order: Override) -> OrderStatus:
    return OrderStatus(
        id=order.id,
        action=order.action,
        owner=order.owner,
        start=plant.local_time(order.start_s),
        end=plant.local_time(order.end_s),
        boiler=order.boiler,
        steam_kg_s=order.steam_kg_s or None,
        note=order.note,
        text=describe(order, plant),
    )
