"""The status as SCADA sees it: a flat list of tags. Their ids are public interface."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple
from urllib.parse import quote

from asyncua.ua import VariantType

from controller.control.alarm_table import BOILER_ALARMS, PLANT_ALARMS
from controller.operations.schema import BoilerStatus, FuelStatus, Status
from controller.plant.fuel import Fuel
from drivers.points import Mode

NAMESPACE = "urn:boilerhouse:supervisor"

_FLAG, _NUMBER, _TEXT = VariantType.Boolean, VariantType.Double, VariantType.String
_CODE, _COUNT, _TIME = VariantType.UInt16, VariantType.UInt32, VariantType.DateTime
_MODES = {mode.label: mode.value for mode in Mode}


class Tag(NamedTuple):
    path: tuple[str, ...]
    kind: VariantType
    value: Any
    """None where it is not known."""
    unit: str = ""
    estimated: bool = False
    array: bool = False
    description: str = ""
    full_scale: float | None = None
    """The top of its normal range, which begins at zero. None where the plant file implies none."""


def node_name(path: tuple[str, ...]) -> str:
    """Escaped as in a URL, dots too, so that no boiler's name can take another node's id."""
    return ".".join(quote(part, safe="").replace(".", "%2E") for part in path)


def tags_of(status: Status) -> Iterator[Tag]:
    yield from _under(("status",), _summary(status))
    yield from _under(("header",), _header(status))
    yield from _under(("plan",), _plan(status))
    yield from _under(("alarms",), _alarms(status, None))
    if status.fuels:
        yield from _under(("fuels",), _fuels(status.fuels))
    for index, boiler in enumerate(status.boilers):
        yield from _under(("boilers", boiler.name), _boiler(boiler))
        yield from _under(("boilers", boiler.name, "plan"), _boilers_plan(status, index))
        yield from _under(("boilers", boiler.name, "alarms"), _alarms(status, boiler.name))


def _under(folder: tuple[str, ...], tags: Iterator[Tag]) -> Iterator[Tag]:
    return (tag._replace(path=(*folder, *tag.path)) for tag in tags)


def _summary(status: Status) -> Iterator[Tag]:
    standing = [alarm for alarm in status.alarms if alarm.cleared is None]
    lines = [f"{alarm.boiler}: {alarm.text}" if alarm.boiler else alarm.text for alarm in standing]
    unseen = sum(alarm.acknowledged_by is None for alarm in status.alarms)
    yield Tag(("plant",), _TEXT, status.plant)
    yield Tag(("time",), _TIME, _utc(status.time))
    yield Tag(("scan",), _COUNT, status.scan)
    yield Tag(("verdict",), _TEXT, status.verdict.level)
    yield Tag(("verdict_text",), _TEXT, status.verdict.text)
    yield Tag(("control",), _TEXT, status.control.mode)
    yield Tag(("fallbacks",), _TEXT, [*status.control.fallbacks], array=True)
    yield Tag(("orders",), _TEXT, [order.text for order in status.orders], array=True)
    yield Tag(("alarm_count",), _COUNT, len(standing))
    yield Tag(("high_alarm_count",), _COUNT, sum(a.severity == "high" for a in standing))
    yield Tag(("unacknowledged_count",), _COUNT, unseen)
    yield Tag(("alarm_texts",), _TEXT, lines, array=True)


def _header(status: Status) -> Iterator[Tag]:
    header = status.header
    inferred, guessed = header.demand_source != "meter", header.supply_estimated
    full = header.capacity_kg_s
    yield Tag(("demand_kg_s",), _NUMBER, header.demand_kg_s, "kg/s", inferred, full_scale=full)
    yield Tag(("supply_kg_s",), _NUMBER, header.supply_kg_s, "kg/s", guessed, full_scale=full)
    yield Tag(("reserve_kg_s",), _NUMBER, header.reserve_kg_s, "kg/s", inferred or guessed)
    yield Tag(("capacity_kg_s",), _NUMBER, header.capacity_kg_s, "kg/s")
    yield Tag(("pressure_bar",), _NUMBER, header.pressure_bar, "bar", description="Absolute.")
    yield Tag(("setpoint_bar",), _NUMBER, header.setpoint_bar, "bar", description="Absolute.")


def _fuels(fuels: FuelStatus) -> Iterator[Tag]:
    for fuel in Fuel:
        unit, total = "kW" if fuel is Fuel.ELECTRICITY else "kg/s", getattr(fuels, fuel.meter)
        yield Tag((fuel.meter,), _NUMBER, total, unit, fuel in fuels.estimated)
    yield Tag(("power_cap_kw",), _NUMBER, fuels.power_cap_kw, "kW")
    yield Tag(("other_load_kw",), _NUMBER, fuels.other_load_kw, "kW")
    yield Tag(("co2_kg_s",), _NUMBER, fuels.co2_kg_s, "kg/s", bool(fuels.estimated))
    yield Tag(
        ("electricity_per_mwh",),
        _NUMBER,
        fuels.electricity_per_mwh,
        estimated=fuels.price_estimated,
        description="In the plant's currency, without its fee.",
    )
    yield Tag(("advice",), _TEXT, [advice.text for advice in fuels.advice], array=True)


def _plan(status: Status) -> Iterator[Tag]:
    plan = status.plan
    move = plan.moves[0] if plan and plan.moves else None
    yield Tag(("in_force",), _FLAG, plan is not None)
    yield Tag(("time",), _TIME, plan and [_utc(step.time) for step in plan.steps], array=True)
    for name, full in (("demand_kg_s", status.header.capacity_kg_s), ("shortfall_kg_s", None)):
        values = plan and [getattr(step, name) for step in plan.steps]
        yield Tag((name,), _NUMBER, values, "kg/s", array=True, full_scale=full)
    yield Tag(("next_time",), _TIME, move and _utc(move.time))
    for name in ("boiler", "kind", "reason"):
        yield Tag((f"next_{name}",), _TEXT, plan and getattr(move, name, ""))


def _boiler(boiler: BoilerStatus) -> Iterator[Tag]:
    silent, mode = boiler.link == "silent", boiler.mode and _MODES[boiler.mode]
    codes = ", ".join(f"{code} {label}" for label, code in _MODES.items())
    estimated, full = boiler.estimated or silent, boiler.steam_max_kg_s
    yield Tag(("answers",), _FLAG, not silent)
    yield Tag(("mode",), _CODE, mode, estimated=silent or boiler.mode_inferred, description=codes)
    yield Tag(("remote",), _FLAG, boiler.remote)
    yield Tag(("available",), _FLAG, boiler.available)
    yield Tag(("hold",), _TEXT, boiler.hold or "")
    yield Tag(("steam_kg_s",), _NUMBER, boiler.steam_kg_s, "kg/s", estimated, full_scale=full)
    yield Tag(("load_pct",), _NUMBER, boiler.load_pct, "%", estimated, full_scale=100.0)
    yield Tag(("firing_pct",), _NUMBER, boiler.firing_pct, "%", full_scale=100.0)
    yield Tag(("gas_kg_s",), _NUMBER, boiler.gas_kg_s, "kg/s")
    yield Tag(("pressure_bar",), _NUMBER, boiler.pressure_bar, "bar", description="Absolute.")
    yield Tag(("run",), _FLAG, boiler.run)
    yield Tag(("setpoint_kg_s",), _NUMBER, boiler.setpoint_kg_s, "kg/s", full_scale=full)
    yield Tag(("starts_today",), _COUNT, boiler.starts_today)
    yield Tag(("on_h",), _NUMBER, boiler.on_h, "h")
    yield Tag(("command_style",), _TEXT, boiler.command_style)
    yield Tag(("firing_setpoint_pct",), _NUMBER, boiler.firing_setpoint_pct, "%", full_scale=100.0)
    bar = boiler.pressure_setpoint_bar
    yield Tag(("pressure_setpoint_bar",), _NUMBER, bar, "bar", description="Absolute.")
    yield Tag(("high_fire",), _FLAG, boiler.high_fire)
    yield Tag(("standby",), _FLAG, boiler.standby)
    yield Tag(("cold",), _FLAG, boiler.cold)
    yield Tag(("to_steam_s",), _NUMBER, boiler.to_steam_s, "s")
    yield Tag(("cycled_off",), _FLAG, boiler.cycled_off)
    yield Tag(("fuel",), _TEXT, boiler.fuel.value, estimated=silent and len(boiler.fuels) > 1)
    yield Tag(("oil_kg_s",), _NUMBER, boiler.oil_kg_s, "kg/s")
    yield Tag(("power_kw",), _NUMBER, boiler.power_kw, "kW")
    yield Tag(("excess_fuel_pct",), _NUMBER, boiler.drift and boiler.drift.excess_pct, "%", True)


def _boilers_plan(status: Status, index: int) -> Iterator[Tag]:
    plan, full = status.plan, status.boilers[index].steam_max_kg_s
    modes = plan and [_MODES[step.modes[index]] for step in plan.steps]
    steam_kg_s = plan and [step.steam_kg_s[index] for step in plan.steps]
    yield Tag(("mode",), _CODE, modes, array=True)
    yield Tag(("steam_kg_s",), _NUMBER, steam_kg_s, "kg/s", array=True, full_scale=full)


def _alarms(status: Status, boiler: str | None) -> Iterator[Tag]:
    standing = {a.key for a in status.alarms if a.boiler == boiler and a.cleared is None}
    for row in BOILER_ALARMS if boiler else PLANT_ALARMS:
        description = f"{row.severity.value.capitalize()}: {row.text}"
        yield Tag((row.key,), _FLAG, row.key in standing, description=description)


def _utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC)
