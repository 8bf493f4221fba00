"""Operators' settings as `settings.json` keeps them."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, JsonValue, model_validator

from controller.errors import InputError, RunError
from controller.plant.file.overlay import well_formed
from controller.plant.settings import SETTINGS
from controller.stored import StoredFile

FORMAT = 1


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Entry(_Frozen):
    """The last change of one setting."""

    value: JsonValue
    """Where it is the file's, the operator has gone back to that."""
    before: JsonValue
    """What was in force until then."""
    on_file: JsonValue
    currency: str
    """With `on_file`, what the plant file said then. If it says otherwise, it has been edited."""
    user: str
    time_s: float = Field(ge=0, le=2e11)
    note: str = ""
    set_aside: str = ""
    """Why an edit of the plant file has put it out of force, if one has."""

    @property
    def in_force(self) -> bool:
        return self.value != self.on_file and not self.set_aside


class Receipt(_Frozen):
    """A change that was made under an idempotency key, and what its sender was told."""

    user: str
    key: str
    request: str
    text: str


class Kept(_Frozen):
    changes: int = 0
    entries: dict[str, Entry] = Field(default_factory=dict)
    receipts: tuple[Receipt, ...] = ()

    @model_validator(mode="after")
    def _is_well_formed(self) -> Self:
        for key, entry in self.entries.items():
            values = [entry.value, entry.before, entry.on_file]
            if key not in SETTINGS or [well_formed(SETTINGS[key], v) for v in values] != values:
                raise ValueError(f"{key} is no setting, or cannot have these values")
        return self

    @property
    def values(self) -> dict[str, JsonValue]:
        return {key: entry.value for key, entry in self.entries.items() if entry.in_force}

    def with_entries(self, entries: dict[str, Entry]) -> "Kept":
        if entries == self.entries:
            return self
        return self.model_copy(update={"entries": entries, "changes": self.changes + 1})


class SettingsFile:
    """Without a state folder it keeps nothing. One that it cannot read is never written over."""

    def __init__(self, state: Path | None) -> None:
        self._file = state and StoredFile(state / "settings.json", FORMAT)
        self.lost = ""
        """Why the settings of the last run are not in force."""
        self._in_the_way = False

    def load(self) -> Kept:
        if not self._file:
            return Kept()
        path = self._file.path
        try:
            try:
                return Kept.model_validate(self._file.load() or {})
            except (ValueError, RecursionError):
                cause = f"{path.name} was damaged, and is kept as {_move_aside(path).name}"
        except InputError as error:
            cause, self._in_the_way = str(error), True
        except OSError as error:
            cause, self._in_the_way = f"{path}: cannot be read: {error.strerror}", True
        self.lost = f"{cause}; the plant file's values are in force"
        return Kept()

    def save(self, kept: Kept) -> None:
        """It blocks. Raises `RunError` with the cause."""
        if self._in_the_way:
            raise RunError(f"{self.lost}. Mend or move that file, and restart the service")
        try:
            if self._file:
                self._file.save(kept.model_dump(mode="json"))
        except OSError as error:
            raise RunError(f"settings.json cannot be saved: {error.strerror}") from error


def _move_aside(path: Path) -> Path:
    """Never in the place of an earlier one."""
    aside, number = path.with_name(f"damaged-{path.name}"), 1
    while aside.exists():
        number += 1
        aside = path.with_name(f"damaged-{number}-{path.name}")
    return path.replace(aside)
