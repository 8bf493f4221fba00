"""The settings as the API gives them. These names are public interface."""

import math
from datetime import datetime
from typing import Literal

from pydantic import JsonValue

from controller.history.records import Scan
from controller.operations.preview.effect import Effect
from controller.operations.schema import Shown, ShownUnit
from controller.operations.settings.remarks import without_effect
from controller.operations.settings.stored import Entry, Kept
from controller.operations.settings.words import HELP, in_words, range_in_words, unit_of
from controller.plant.file.bounds import is_locked, range_of
from controller.plant.file.overlay import Value, is_optional, is_written, settings_of, value_in
from controller.plant.schema import Plant
from controller.plant.settings import Kind, Setting


class Stated(Shown):
    value: JsonValue
    """In the unit that the setting's key ends in. Null is automatic, or no limit."""
    text: str
    """In the plant's units."""


class OperatorsValue(Stated):
    owner: str
    time: datetime
    note: str


class SetAside(OperatorsValue):
    cause: str


class Limits(Shown):
    least: float
    most: float | None
    text: str


class SettingStatus(Stated):
    """With the value that is in force."""

    key: str
    label: str
    help: str
    group: str
    kind: Kind
    unit: ShownUnit | None
    """Of a number."""
    origin: Literal["default", "file", "operator"]
    set_by: OperatorsValue | None
    """Where its origin is an operator."""
    on_file: Stated
    """What `reset` gives."""
    previous: Stated | None
    """What `undo` gives, if there is a change to undo."""
    set_aside: SetAside | None
    """An operator's value that an edit of the plant file has put out of force."""
    locked: bool
    bounds: Limits | None
    optional: bool
    """Whether null is one of its values."""
    choices: tuple[str, ...]
    """The boilers that it may name."""
    no_effect: str
    """Why it bears on nothing at present, or else empty."""


class SettingList(Shown):
    revision: int
    """It differs after any change of the settings or the plant file. It does not count up."""
    settings: tuple[SettingStatus, ...]
    trouble: str
    """Why the settings could not be read or saved, or else empty."""


class SettingsProposal(Effect):
    replaces: tuple[OperatorsValue, ...]
    """The operators' values that it would take out of force."""
    revision: int
    """Of the settings that the preview was made with. Send it back as `Expected-Revision`."""


class SettingsTaken(SettingList):
    text: str
    """What has changed, as the log has it."""


def statuses(scan: Scan, plant: Plant, in_force: Plant, kept: Kept) -> tuple[SettingStatus, ...]:
    """`plant` is the file's."""
    return tuple(
        _status(scan, plant, in_force, setting, kept.entries.get(setting.key))
        for setting in settings_of(plant)
    )


def operators_value(plant: Plant, setting: Setting, entry: Entry) -> OperatorsValue:
    text, time = in_words(plant, setting, entry.value), plant.local_time(entry.time_s)
    return OperatorsValue(
        value=entry.value, text=text, owner=entry.user, time=time, note=entry.note
    )


def _status(
    scan: Scan, plant: Plant, in_force: Plant, setting: Setting, entry: Entry | None
) -> SettingStatus:
    def stated(value: Value) -> Stated:
        """An automatic value follows the prices that are in force."""
        return Stated(value=value, text=in_words(in_force, setting, value))

    on_file, set_by, set_aside, previous = stated(value_in(plant, setting)), None, None, None
    if entry and entry.set_aside:
        theirs = operators_value(in_force, setting, entry)
        set_aside = SetAside(**dict(theirs), cause=entry.set_aside)
    elif entry:
        previous = stated(entry.before)
        set_by = operators_value(in_force, setting, entry) if entry.in_force else None
    holding = set_by or on_file
    may_name = (b for b in plant.boilers if b.has_standby or setting.key != "keep_warm")
    return SettingStatus(
        value=holding.value,
        text=holding.text,
        key=setting.key,
        label=setting.label,
        help=HELP[setting.key],
        group=setting.group,
        kind=setting.kind,
        unit=unit_of(plant, setting) if setting.kind is Kind.NUMBER else None,
        origin="operator" if set_by else "file" if is_written(plant, setting) else "default",
        set_by=set_by,
        on_file=on_file,
        previous=previous,
        set_aside=set_aside,
        locked=is_locked(plant, setting),
        bounds=_limits(plant, setting),
        optional=is_optional(setting),
        choices=tuple(b.name for b in may_name) if setting.kind is Kind.BOILERS else (),
        no_effect=without_effect(scan, in_force, setting),
    )


def _limits(plant: Plant, setting: Setting) -> Limits | None:
    if (room := range_of(plant, setting)) is None or is_locked(plant, setting):
        return None
    most = None if math.isinf(room.most) else room.most
    return Limits(least=room.least, most=most, text=range_in_words(plant, setting, room))
