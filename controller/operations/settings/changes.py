"""What an operator's request, or an edit of the plant file, makes of the settings.

Nothing here changes anything. `plant` is always the file's.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    JsonValue,
    model_validator,
)

from controller.errors import InputError
from controller.operations.orders import Note, RefusedError
from controller.operations.settings.stored import Entry, Kept
from controller.operations.settings.words import (
    as_logged,
    change_in_words,
    in_words,
    range_in_words,
)
from controller.plant.file.bounds import is_locked, number_meant, range_of
from controller.plant.file.overlay import (
    Value,
    settings_of,
    value_in,
    well_formed,
    without_its_unit,
)
from controller.plant.schema import Plant
from controller.plant.settings import SETTINGS, Kind, Setting
from controller.text import closest

_MOST_ENTRIES = 400
_LONGEST_TEXT = 500  # The scan's loop reads it, and walks through working hours again and again.

Overlay = Callable[[Mapping[str, Value]], Plant]
"""The file's plant with these values. Raises `InputError` for one that the service cannot run."""


class SettingsRequest(BaseModel):
    """Changes that are made together, or not at all."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    set: dict[str, JsonValue] = Field(default_factory=dict)
    """By key. A number is in the key's unit, and a text may give another, like "0.65 /therm"."""
    undo: list[str] = Field(default_factory=list)
    """These go back to what they were before their last change."""
    reset: list[str] = Field(default_factory=list)
    """These go back to the plant file's values."""
    note: Note = ""

    @property
    def keys(self) -> list[str]:
        return [*self.set, *self.undo, *self.reset]

    @model_validator(mode="after")
    def _names_each_once(self) -> Self:
        if not self.keys:
            raise ValueError("it needs set, undo or reset")
        if len({*self.keys}) < len(self.keys):
            raise ValueError("it names a setting twice")
        return self


class Step(NamedTuple):
    """One setting's part in a change."""

    setting: Setting
    action: str
    text: str


class Outcome(NamedTuple):
    kept: Kept
    plant: Plant
    """With the settings that are then in force."""
    steps: list[Step]


def requested(
    request: SettingsRequest, user: str, now_s: float, kept: Kept, plant: Plant, overlay: Overlay
) -> Outcome:
    """Raises `RefusedError`. A setting that is asked to stay as it is has no step."""
    entries, steps = dict(kept.entries), []
    for key in request.keys:
        setting, old = _setting(plant, key), kept.entries.get(key)
        on_file = value_in(plant, setting)
        before = kept.values.get(key, on_file)
        action, value = _asked(request, setting, old, plant)
        # A figure that is typed as it was shown means the value that it stood for.
        value = next((v for v in (before, on_file) if _reads_as(plant, setting, v, value)), value)
        if value != on_file and (cause := _obstacle(plant, setting, value)):
            raise RefusedError(f"{setting.label}: {cause}.")
        if value != before:
            entries[key] = Entry(
                value=value,
                before=before,
                on_file=on_file,
                currency=plant.site.currency,
                user=user,
                time_s=now_s,
                note=request.note,
            )
            whose = ", as in the plant file" * (value == on_file)
            text = change_in_words(plant, setting, before, value) + whose
            steps.append(Step(setting, action, text))
        elif old and old.set_aside:
            del entries[key]
            stays, dropped = (as_logged(plant, setting, each) for each in (before, old.value))
            text = f"{setting.label} stays {stays}, and {old.user}'s {dropped} is dropped"
            steps.append(Step(setting, action, text))
    after = kept.with_entries(entries)
    try:
        return Outcome(after, overlay(after.values), steps)
    except InputError as error:
        raise RefusedError(f"The plant cannot run so. {_in_one_line(error)}.") from error


def after_an_edit(kept: Kept, plant: Plant, overlay: Overlay) -> Outcome:
    """The file has the last word: it is the later decision, and its bounds are the engineer's.

    A setting that it overrules is kept, out of force, until an operator has dealt with it.
    """
    entries, steps, values = dict(kept.entries), [], dict[str, Value]()
    causes: dict[str, str] = {}
    for key, entry in sorted(kept.entries.items(), key=lambda item: item[1].time_s):
        setting = SETTINGS[key]
        has_it = setting in settings_of(plant)
        on_file = value_in(plant, setting) if has_it else None
        if not has_it or _reads_as(plant, setting, on_file, entry.value):
            if not has_it or on_file != entry.on_file:
                del entries[key]
            if entry.in_force and key not in entries:
                why = "the plant file now says the same" if has_it else "the plant has none now"
                text = f"{setting.label}, set by {entry.user}: {why}"
                steps.append(Step(setting, "setting ended", text))
        elif not entry.in_force:
            if on_file != entry.on_file and not entry.set_aside:
                del entries[key]  # There is no longer a change of an operator's to undo.
        elif cause := next(_conflicts(plant, setting, entry), ""):
            causes[key] = cause
        else:
            values[key] = entry.value
    in_force, impossible = _with_all_that_can_stay(values, overlay)
    for key, cause in (causes | impossible).items():
        entries[key] = entries[key].model_copy(update={"set_aside": cause})
        steps.append(_set_aside(plant, SETTINGS[key], entries[key]))
    return Outcome(kept.with_entries(entries), in_force, steps)


def _with_all_that_can_stay(
    values: Mapping[str, Value], overlay: Overlay
) -> tuple[Plant, dict[str, str]]:
    """And why each of the rest cannot. They are tried together first, as one may need another."""
    with suppress(InputError):
        return overlay(values), {}
    plant, staying, causes = overlay({}), dict[str, Value](), {}
    for key, value in values.items():
        try:
            plant = overlay(staying | {key: value})
            staying[key] = value
        except InputError as error:
            causes[key] = f"the plant cannot run so now ({_in_one_line(error)})"
    return plant, causes


def _set_aside(plant: Plant, setting: Setting, entry: Entry) -> Step:
    its, files = (as_logged(plant, setting, v) for v in (entry.value, value_in(plant, setting)))
    text = f"{setting.label}, set by {entry.user} to {its}: {entry.set_aside}"
    return Step(setting, "setting set aside", f"{text}. The file's {files} is in force")


def _conflicts(plant: Plant, setting: Setting, entry: Entry) -> Iterator[str]:
    if value_in(plant, setting) != entry.on_file:
        yield "the plant file has changed it since"
    is_money = setting.group == "prices" or setting.key == "risk_cost_per_t"
    if is_money and entry.currency != plant.site.currency:
        yield f"it was in {entry.currency}"
    if cause := _obstacle(plant, setting, entry.value):
        yield f"it {cause} now"


def _setting(plant: Plant, key: str) -> Setting:
    known = {setting.key: setting for setting in settings_of(plant)}
    if key not in known:
        meant = key not in SETTINGS and closest(key, known)
        hint = f" Is it {meant}?" if meant else ""
        raise RefusedError(f"This plant has no setting {key!r:.60}.{hint}")
    return known[key]


def _asked(
    request: SettingsRequest, setting: Setting, old: Entry | None, plant: Plant
) -> tuple[str, Value]:
    """The action, as the log has it, and the value."""
    if setting.key in request.reset:
        return "setting reset", value_in(plant, setting)
    if setting.key in request.undo:
        if old is None or old.set_aside:
            raise RefusedError(f"{setting.label}: there is no change to undo.")
        return "setting undone", old.before
    try:
        value = without_its_unit(plant, setting, _tidied(setting, request.set[setting.key]))
        if type(value) in (int, float) and abs(value) < 1e300:
            _refuse_beyond_bounds(plant, setting, value)
        return "setting changed", well_formed(setting, value)
    except ValueError as error:
        raise RefusedError(f"{setting.label}: {error}.") from error


def _tidied(setting: Setting, value: Value) -> Value:
    """A list has each entry once, and working hours have no line break. Raises `ValueError`."""
    texts = value if isinstance(value, list) else [value]
    if len(texts) > _MOST_ENTRIES:
        raise ValueError(f"must have at most {_MOST_ENTRIES} entries")
    length = sum(len(text) for text in texts if isinstance(text, str))
    if setting.kind in (Kind.HOURS, Kind.NUMBER) and length > _LONGEST_TEXT:
        raise ValueError(f"must have at most {_LONGEST_TEXT} characters")
    if setting.kind is Kind.HOURS:
        return [*dict.fromkeys(" ".join(text.split()) for text in well_formed(setting, value))]
    if setting.kind is Kind.BOILERS:
        return [*dict.fromkeys(well_formed(setting, value))]
    return value


def _refuse_beyond_bounds(plant: Plant, setting: Setting, number: float) -> None:
    """Before the schema does, as its limits are wider, and not in the plant's units."""
    meant = _reads_as(plant, setting, value_in(plant, setting), number)
    if setting.kind is Kind.NUMBER and not meant and (cause := _obstacle(plant, setting, number)):
        raise ValueError(cause)


def _obstacle(plant: Plant, setting: Setting, value: Value) -> str:
    if is_locked(plant, setting):
        return "is locked by the plant file"
    room = range_of(plant, setting)
    if room and not room.holds(number_meant(plant, setting, value)):
        return f"must be {range_in_words(plant, setting, room)}"
    return ""


def _reads_as(plant: Plant, setting: Setting, one: Value, other: Value) -> bool:
    if setting.kind is Kind.BOILERS:
        return {*one} == {*other}
    if setting.kind is not Kind.NUMBER:
        return bool(one == other)
    return in_words(plant, setting, one) == in_words(plant, setting, other)


def _in_one_line(error: InputError) -> str:
    return "; ".join(str(error).splitlines())
