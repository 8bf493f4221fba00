"""For `check`: what operators may change, and how far."""

from collections.abc import Iterator

from controller.operations.settings.words import in_words, range_in_words
from controller.operations.units import units_of
from controller.plant.file.bounds import is_locked, range_of
from controller.plant.file.overlay import settings_of, value_in
from controller.plant.schema import Plant
from controller.plant.settings import SETTINGS, Kind, Setting

_LONGEST = 30


def setting_rows(plant: Plant) -> Iterator[list[str]]:
    yield ["Setting", "In this file", "Operators may set"]
    for setting in settings_of(plant):
        value = in_words(plant, setting, value_in(plant, setting))
        brief = value if len(value) <= _LONGEST else f"{value[: _LONGEST - 3]}..."
        yield [setting.label, brief, _room(plant, setting)]


def setting_notes(plant: Plant) -> Iterator[str]:
    setpoint, band = SETTINGS["setpoint_bar"], plant.pressure
    _, most_bar = plant.settings.of(setpoint)
    if band and most_bar and most_bar > band.setpoint_bar and not is_locked(plant, setpoint):
        high = units_of(plant).pressure.text(most_bar * band.high_bar / band.setpoint_bar)
        yield f"At max_setpoint the high limit is {high}. Keep the boilers' cut-outs above that."


def _room(plant: Plant, setting: Setting) -> str:
    if plant.settings.locks(setting):
        return "nothing: it is locked"
    if is_locked(plant, setting):
        return "nothing: it needs bounds in [settings]"
    if room := range_of(plant, setting):
        return range_in_words(plant, setting, room)
    return "on or off" if setting.kind is Kind.SWITCH else f"any {setting.kind}"
