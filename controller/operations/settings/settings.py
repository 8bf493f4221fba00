"""Changing settings on a running service. Call it on the scan's event loop."""

import asyncio
import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from controller.errors import RunError
from controller.history.records import Act, Scan
from controller.operations.ordering import Confirmation, Ordering
from controller.operations.orders import ConflictError, RefusedError
from controller.operations.preview.effect import LEVELS, Finding
from controller.operations.preview.previews import SettingsChange
from controller.operations.settings import remarks
from controller.operations.settings.changes import (
    Outcome,
    SettingsRequest,
    Step,
    after_an_edit,
    requested,
)
from controller.operations.settings.listing import (
    OperatorsValue,
    SettingList,
    SettingsProposal,
    operators_value,
    statuses,
)
from controller.operations.settings.stored import Kept, Receipt, SettingsFile
from controller.plant.file.bounds import in_force
from controller.plant.file.overlay import Value
from controller.plant.file.stored import plant_as_json
from controller.plant.schema import Plant
from controller.plant.settings import SETTINGS
from controller.plant.table import Span
from drivers.clock import Clock

_RETRY_AFTER_S = 60.0
_PREVIEWED_S = 3 * 3600.0
_MOST_RECEIPTS = 100
_REVISION_BYTES = 6  # A browser's numbers are exact up to 53 bits.


class Settings:
    """The plant in force is the file's, with these laid over it.

    `vet` raises `InputError` for a plant that is valid, but not for this service. `last_scan`
    raises `NotReadyError` before the first scan. `note` puts an act in the log.
    """

    _on_file: Plant
    _in_force: Plant

    def __init__(
        self,
        clock: Clock,
        state: Path | None,
        vet: Callable[[Plant], None] | None,
        orders: Ordering,
        last_scan: Callable[[], Scan],
        note: Callable[[Act], None],
    ) -> None:
        self._clock, self._vet, self._orders = clock, vet, orders
        self._last_scan, self._note = last_scan, note
        self._file = SettingsFile(state)
        self._kept = self._file.load()
        self._saved: Kept | None = self._kept
        """None if we cannot tell what the disk has."""
        self._followed: Plant | None = None
        self._file_digest = self._unsaved = self._last_change = ""
        self._turn, self._changed = asyncio.Lock(), asyncio.Event()

    # The service's side.

    def over(self, plant: Plant) -> Plant:
        """The plant in force, given the file's. It is the same object until either changes."""
        if plant is not self._followed:
            self._followed = self._on_file = plant
            if (digest := _digest(plant_as_json(plant))) != self._file_digest:
                self._file_digest, self._last_change = digest, "The plant file was read again."
            self._take(after_an_edit(self._kept, plant, self._overlay), None)
            self._changed.set()
        return self._in_force

    @property
    def troubles(self) -> dict[str, str]:
        aside = (
            f"{SETTINGS[key].label}, set by {entry.user}: {entry.set_aside}"
            for key, entry in self._kept.entries.items()
            if entry.set_aside
        )
        return {"settings": self._file.lost or self._unsaved, "setting_set_aside": "; ".join(aside)}

    async def keep_saving(self) -> None:
        """What an edit has set aside, and what a full disk has held up."""
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), _RETRY_AFTER_S)
            self._changed.clear()
            async with self._turn:
                await self._catch_up()

    # What operators can do. Each raises `RefusedError` where it changes nothing.

    def listing(self) -> SettingList:
        settings = statuses(self._last_scan(), self._on_file, self._in_force, self._kept)
        trouble = self.troubles["settings"]
        return SettingList(revision=self._revision, settings=settings, trouble=trouble)

    async def preview(self, request: SettingsRequest, user: str) -> SettingsProposal:
        """Raises `RunError` if no plan can be made."""
        scan, outcome = self._last_scan(), self._requested(request, user)
        if not outcome.steps:
            raise RefusedError("That is in force already.")
        # The settings may change while it is planned, so all that is said of them is taken first.
        revision, replaces = self._revision, tuple(self._replaced(outcome.steps))
        now_s, plants = scan.state.time_s, (self._in_force, outcome.plant)
        found, start_s = [*_remarks(scan, outcome)], now_s
        if days := [step for step in outcome.steps if step.setting.key in ("hours", "holidays")]:
            first = await asyncio.to_thread(remarks.first_difference, *plants, now_s)
            text = remarks.on_the_calendar(outcome.plant, first, now_s)
            found.append(Finding(level="caution", text=text))
            start_s = first.start_s if first and days == outcome.steps else now_s
        span, orders = Span(start_s, start_s + _PREVIEWED_S), self._orders.standing(now_s)
        change = SettingsChange(orders, plants, self._on_file.pressure, span, _text(outcome.steps))
        effect = await self._orders.previews.effect(self._last_scan, change)
        found = sorted([*found, *effect.findings], key=lambda each: LEVELS.index(each.level))
        said = {"findings": tuple(found), "warnings": tuple(each.text for each in found)}
        return SettingsProposal(**dict(effect) | said, replaces=replaces, revision=revision)

    async def change(self, request: SettingsRequest, user: str, confirmation: Confirmation) -> str:
        """It says what has changed. Raises `RunError`, with nothing changed, if it cannot save."""
        self._last_scan()
        key, asked = (
            confirmation.key,
            _digest(json.dumps(request.model_dump(exclude_defaults=True))),
        )
        async with self._turn:
            for receipt in self._kept.receipts:
                if (receipt.user, receipt.key) == (user, key):
                    if receipt.request != asked:
                        raise RefusedError(
                            "That Idempotency-Key has been used for another request."
                        )
                    return receipt.text
            self._check_revision(confirmation.revision)
            outcome = self._requested(request, user)
            if not outcome.steps:
                return "Nothing, as that was in force already"
            if confirmation.revision is None:
                self._check_it_is_their_own(outcome.steps, user)
            text = _text(outcome.steps)
            if key:
                receipt = Receipt(user=user, key=key, request=asked, text=text)
                receipts = (*outcome.kept.receipts, receipt)[-_MOST_RECEIPTS:]
                outcome = outcome._replace(
                    kept=outcome.kept.model_copy(update={"receipts": receipts})
                )
            await self._commit(outcome, user, request.note)
            return text

    async def _commit(self, outcome: Outcome, user: str, note: str) -> None:
        """The disk has it first. Meanwhile the scan goes on, and may take up an edit."""
        revision = self._revision
        try:
            await self._save(outcome.kept)
        except RunError as error:
            raise RunError(f"Nothing was changed: {error}") from error
        if self._revision != revision:
            await self._catch_up()
            self._check_revision(revision)
        self._file.lost = ""
        self._take(outcome, user, note)

    def _take(self, outcome: Outcome, user: str | None, note: str = "") -> None:
        self._kept, self._in_force = outcome.kept, outcome.plant
        for step in outcome.steps:
            self._note(Act(self._clock.now_s(), user, step.action, None, step.text, note))
        if user:
            self._last_change = f"Changed by {user}: {_text(outcome.steps)}."

    def _requested(self, request: SettingsRequest, user: str) -> Outcome:
        now_s = self._clock.now_s()
        return requested(request, user, now_s, self._kept, self._on_file, self._overlay)

    def _overlay(self, values: Mapping[str, Value]) -> Plant:
        plant = in_force(self._on_file, values)
        if values and self._vet:
            self._vet(plant)
        return plant

    @property
    def _revision(self) -> int:
        """It goes by the file's content, so that an edit while we were stopped changes it too."""
        return int(_digest(f"{self._kept.changes} {self._file_digest}")[: 2 * _REVISION_BYTES], 16)

    def _check_revision(self, expected: int | None) -> None:
        if expected not in (None, self._revision):
            text = "The settings have changed since you saw them, so nothing was done."
            raise ConflictError(f"{text} {self._last_change}")

    def _check_it_is_their_own(self, steps: list[Step], user: str) -> None:
        """Only a revision shows that its sender has seen what another has set."""
        for other in self._replaced(steps):
            if other.owner != user:
                raise ConflictError(
                    f"{other.owner} has set {other.text}. To replace that, send the settings' "
                    "revision as Expected-Revision."
                )

    def _replaced(self, steps: list[Step]) -> Iterator[OperatorsValue]:
        for setting, *_ in steps:
            if (entry := self._kept.entries.get(setting.key)) and entry.in_force:
                value = operators_value(self._in_force, setting, entry)
                yield value.model_copy(update={"text": f"{setting.label}: {value.text}"})

    async def _save(self, kept: Kept) -> None:
        self._saved = None
        try:
            await asyncio.to_thread(self._file.save, kept)
        except RunError as error:
            self._unsaved = str(error)
            raise
        self._saved, self._unsaved = kept, ""

    async def _catch_up(self) -> None:
        if self._saved is not self._kept:
            with suppress(RunError):  # It has raised the alarm, and is tried again.
                await self._save(self._kept)


def _remarks(scan: Scan, outcome: Outcome) -> Iterator[Finding]:
    for setting, *_ in outcome.steps:
        if cause := remarks.without_effect(scan, outcome.plant, setting):
            yield Finding(level="caution", text=f"{setting.label}: {cause[0].lower()}{cause[1:]}")
        elif setting.key == "setpoint_bar":
            yield Finding(level="note", text=remarks.on_the_setpoint(outcome.plant))
    if any(step.setting.group == "prices" for step in outcome.steps):
        yield Finding(level="note", text="Each side's cost is at its own prices.")


def _text(steps: list[Step]) -> str:
    return "; ".join(step.text for step in steps)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
