"""A plant with operators' values laid over its file's, and checked as the file itself is.

A value is plain JSON here, in the unit of its key, as the API and the state folder have it.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Annotated, Any

from pydantic import BaseModel, TypeAdapter, ValidationError

from controller.errors import InputError
from controller.plant.calendar import Calendar
from controller.plant.command_style import HOLD_THEIR_OWN
from controller.plant.file.cross_checks import cross_table_faults
from controller.plant.file.document import Document
from controller.plant.file.faults import Fault, cause_of, describe, faults_of, inner_tables
from controller.plant.file.measures import measure_of
from controller.plant.file.profiles import unmet_needs
from controller.plant.file.properties import LackingError, Properties
from controller.plant.file.quantities import UnknownUnitError, read_quantity
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant, Pressure
from controller.plant.settings import SETTINGS, Kind, Setting
from controller.plant.table import Table

Value = Any
_TABLES = {key: model for key, model, _ in inner_tables(Plant)}
_SWING_PCT = 2.0  # Of the header's pressure about a set-point, in normal running.


def settings_of(plant: Plant) -> list[Setting]:
    """Those that mean something on this plant."""
    standby = any(boiler.has_standby for boiler in plant.boilers)
    needs = {
        "gas_price_per_m3": Fuel.GAS in plant.fuels,
        "keep_warm": standby,
        "warm_spare": standby,
    }
    return [s for s in SETTINGS.values() if _table_in(plant, s) and needs.get(s.key, True)]


def value_in(plant: Plant, setting: Setting) -> Value:
    value = getattr(_table_in(plant, setting), setting.field, None)
    return _adapter(setting).dump_python(value, mode="json", by_alias=True, warnings=False)


def is_written(plant: Plant, setting: Setting) -> bool:
    """Whether the file gives it, or leaves it to its default."""
    table = _table_in(plant, setting)
    return table is not None and setting.field in table.model_fields_set


def is_optional(setting: Setting) -> bool:
    return _TABLES[setting.table].model_fields[setting.field].default is None


def well_formed(setting: Setting, value: Value) -> Value:
    """In the form that `value_in` gives. Raises `ValueError` with the cause."""
    if setting.kind is Kind.BOILERS and not isinstance(value, list):
        raise ValueError("must be a list of boilers' names")
    if setting.kind is Kind.HOURS and not (value and isinstance(value, list | str)):
        raise ValueError('must list some, like "Mon-Fri 06:00-22:00", or "Mon-Sun" for always')
    adapter = _adapter(setting)
    try:
        typed = adapter.validate_python(_as_in_toml(setting, value))
    except ValidationError as error:
        raise ValueError(cause_of(error.errors()[0])) from None
    return adapter.dump_python(typed, mode="json", by_alias=True)


def without_its_unit(plant: Plant, setting: Setting, value: Value) -> Value:
    """A quantity may be written as in the file, like "0.65 /therm". Raises `ValueError`."""
    if not (isinstance(value, str) and (measure := measure_of(setting.key))):
        return value
    tables = plant.model_dump(include={"fuel", "oil", "steam", "pressure"}, exclude_none=True)
    fluids = Properties(tables, ())
    try:
        quantity = read_quantity(value, plant.site.currency)
        return measure.convert(quantity, fluids.of_oil if setting.table == "oil" else fluids)
    except (UnknownUnitError, LackingError):
        raise ValueError(
            f"must be a number in {measure.unit}, or like {measure.examples}"
        ) from None


def overlaid(plant: Plant, values: Mapping[str, Value]) -> Plant:
    """`values` are well formed. Raises `InputError`, with a line for each fault."""
    if not values:
        return plant
    document = _document(plant)
    for key, value in values.items():
        setting = SETTINGS[key]
        document.setdefault(setting.table, {})[setting.field] = _as_in_toml(setting, value)
    if "setpoint_bar" in values:
        _keep_the_boilers_own(plant, document)
    faults = cross_table_faults(document)
    try:
        result = Plant.model_validate(document)
    except ValidationError as error:
        faults += faults_of(error, Plant)
    else:
        faults += unmet_needs(result)
        if plant.pressure and result.pressure:
            faults += _apart(plant.pressure, result.pressure)
            faults += _out_of_reach(plant, result.pressure.setpoint_bar)
    if faults:
        raise InputError("\n".join(describe(fault, document) for fault in faults))
    return result


def _table_in(plant: Plant, setting: Setting) -> BaseModel | None:
    """A plant with no calendar is always open, as one with the default calendar is."""
    table: BaseModel | None = getattr(plant, setting.table)
    return Calendar() if table is None and setting.table == "calendar" else table


@cache
def _adapter(setting: Setting) -> TypeAdapter[Any]:
    field = _TABLES[setting.table].model_fields[setting.field]
    kind: Any = Annotated[field.annotation, *field.metadata, setting.key]
    return TypeAdapter(kind, config=Table.model_config)


def _as_in_toml(setting: Setting, value: Value) -> Any:
    """JSON has no dates."""
    if setting.kind is not Kind.DAYS:
        return value
    if not isinstance(value, list):
        raise ValueError("must be a list of days")
    return [
        {end: _day(day) for end, day in each.items()} if isinstance(each, dict) else _day(each)
        for each in value
    ]


def _day(text: object) -> date:
    with suppress(TypeError, ValueError):
        return date.fromisoformat(text)  # type: ignore[arg-type]
    raise ValueError(f"must have dates like 2026-12-25, not {text!r:.40}")


def _document(plant: Plant) -> Document:
    """The tables that settings change, or are held against, are opened. The rest stay whole."""
    document = _keys(plant)
    for name in {"header", *(setting.table for setting in SETTINGS.values())} & document.keys():
        document[name] = _keys(document[name])
    document["boiler"] = [_keys(boiler) for boiler in plant.boilers]
    return document


def _keys(table: BaseModel) -> Document:
    fields = type(table).model_fields
    given = ((name, value) for name, value in table if name in table.model_fields_set)
    return {
        fields[name].alias or name: list(value) if isinstance(value, tuple) else value
        for name, value in given
        if value is not None or fields[name].default is not None
    }


def _keep_the_boilers_own(plant: Plant, document: Document) -> None:
    """By default these follow the header's set-point, but nobody has been to a boiler's panel."""
    for boiler, table in zip(plant.boilers, document["boiler"], strict=True):
        if boiler.command in HOLD_THEIR_OWN:
            own = plant.own_control(boiler)
            table["own_setpoint_bar"] = own.setpoint_bar
            if boiler.command == "pressure":
                table |= {"pressure_min_bar": own.lowest_bar, "pressure_max_bar": own.highest_bar}


def _out_of_reach(plant: Plant, setpoint_bar: float) -> Iterator[Fault]:
    """A raised header would draw too little from a boiler that holds its own pressure."""
    assert plant.pressure
    for index, boiler in enumerate(plant.boilers):
        if boiler.command not in HOLD_THEIR_OWN:
            continue
        own = plant.own_control(boiler)
        key, most_bar = "own_setpoint_bar", own.setpoint_bar - own.droop_bar / 2
        if boiler.command == "pressure":
            key, most_bar = "pressure_max_bar", own.highest_bar - own.droop_bar
        if round(setpoint_bar - max(most_bar, plant.pressure.setpoint_bar), 6) > 0:
            yield Fault(("boiler", index, key), "is too low for it to carry its load at that")


def _apart(on_file: Pressure, new: Pressure) -> Iterator[Fault]:
    """The boilers' own controllers and cut-outs stay set for the file's set-point.

    So each hand-back takes the header there, which must raise no alarm, and the file's high limit
    is the highest pressure that we know the cut-outs to allow.
    """
    local_pct = 100 * (on_file.setpoint_bar / new.setpoint_bar - 1)
    raised_pct = 100 * (new.setpoint_bar / on_file.setpoint_bar - 1)
    local = "under local control the boilers hold the file's set-point"
    for key, pct, why in (
        ("high_pct", local_pct, f"{local}, which is {local_pct:.3g}% higher"),
        ("low_pct", -local_pct, f"{local}, which is {-local_pct:.3g}% lower"),
        ("high_pct", raised_pct, f"this is {raised_pct:.3g}% above the file's set-point"),
    ):
        if pct > 0 and round(pct + _SWING_PCT, 6) > getattr(on_file, key):
            yield Fault(("pressure", key), f"must be {pct + _SWING_PCT:.3g} or more, as {why}")
