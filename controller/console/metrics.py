"""The status as Prometheus reads it. These names are public interface."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import get_args

from prometheus_client import Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from controller.operations.operations import Operations
from controller.operations.schema import BoilerStatus, FuelStatus, ModeName, Status
from controller.plant.fuel import Fuel

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_OF_THE_PLANT: dict[str, tuple[str, Callable[[Status], float | None]]] = {
    "demand_kg_per_second": (
        "The consumers' steam flow, by its meter or by the header's pressure.",
        lambda s: s.header.demand_kg_s if s.header.demand_source in ("meter", "pressure") else None,
    ),
    "supply_kg_per_second": ("The boilers' steam flow.", lambda s: s.header.supply_kg_s),
    "supply_estimated": (
        "1 if a part of the supply is not a meter's reading.",
        lambda s: s.header.supply_estimated,
    ),
    "reserve_kg_per_second": (
        "What the boilers on line could give, less the demand.",
        lambda s: s.header.reserve_kg_s,
    ),
    "pressure_bar": ("The header's absolute pressure.", lambda s: s.header.pressure_bar),
    "planning": ("1 while a plan is followed.", lambda s: s.plan is not None),
    "orders": ("Operators' orders that are in force or booked.", lambda s: len(s.orders)),
    "saved": (
        "The estimated saving against its baseline, in the plant's currency.",
        lambda s: s.saving.saved if s.saving else None,
    ),
}
_OF_THE_FUELS: dict[str, tuple[str, Callable[[FuelStatus], float | None]]] = {
    "gas_kg_per_second": ("Of the boilers on gas.", lambda f: f.gas_kg_s),
    "oil_kg_per_second": ("Of the boilers on oil.", lambda f: f.oil_kg_s),
    "power_kilowatts": ("Of the electric boilers.", lambda f: f.power_kw),
    "power_cap_kilowatts": ("What the cap leaves to the boilers.", lambda f: f.power_cap_kw),
    "other_load_kilowatts": ("Of the rest of the site.", lambda f: f.other_load_kw),
    "co2_kg_per_second": ("By the plant file's factors.", lambda f: f.co2_kg_s),
    "electricity_price_per_mwh": (
        "Without its fee, in the plant's currency.",
        lambda f: f.electricity_per_mwh,
    ),
    "electricity_price_estimated": (
        "1 if the market's price is not known.",
        lambda f: None if f.electricity_per_mwh is None else f.price_estimated,
    ),
}
_OF_A_BOILER_THAT_ANSWERS: dict[str, tuple[str, Callable[[BoilerStatus], float | None]]] = {
    "steam_kg_per_second": ("Its steam flow.", lambda b: b.steam_kg_s),
    "steam_estimated": ("1 if its steam is not a meter's reading.", lambda b: b.estimated),
    "setpoint_kg_per_second": ("The command, or the advice.", lambda b: b.setpoint_kg_s),
    "gas_kg_per_second": ("Its gas flow.", lambda b: b.gas_kg_s),
    "pressure_bar": ("Its absolute pressure.", lambda b: b.pressure_bar),
    "firing_percent": ("Its firing rate.", lambda b: b.firing_pct),
    "remote": ("1 if its selector allows remote commands.", lambda b: b.remote),
    "run": ("1 if it is told, or advised, to run.", lambda b: b.run),
    "standby": ("1 if it is told, or advised, to keep warm off line.", lambda b: b.standby),
    "firing_setpoint_percent": ("The command, as a firing rate.", lambda b: b.firing_setpoint_pct),
    "pressure_setpoint_bar": ("The command, as a pressure.", lambda b: b.pressure_setpoint_bar),
    "high_fire": ("The command: 1 for high fire, and 0 for low.", lambda b: b.high_fire),
    "time_to_steam_seconds": ("Until it could be on line.", lambda b: b.to_steam_s),
    "cold": ("1 if its start is, or would be, a cold one.", lambda b: b.cold),
    "cycled_off": ("1 while it is on line with its burner out.", lambda b: b.cycled_off),
    "mode_inferred": ("1 if its mode is told from a running contact.", lambda b: b.mode_inferred),
    "oil_kg_per_second": ("Its oil flow.", lambda b: b.oil_kg_s),
    "power_kilowatts": ("Its power.", lambda b: b.power_kw),
}
_OF_ANY_BOILER: dict[str, tuple[str, Callable[[BoilerStatus], float | None]]] = {
    "up": ("1 if it answers.", lambda b: b.link == "good"),
    "available": ("1 if a plan may count on it.", lambda b: b.available),
    "starts_last_day": ("Its starts within the last 24 hours.", lambda b: b.starts_today),
    "excess_fuel_percent": (
        "An estimate of how much more it burns than its fuel curve says.",
        lambda b: b.drift.excess_pct if b.drift else None,
    ),
}

_Samples = dict[tuple[str, ...], float | None]
"""By the values of the labels."""


def exposition(operations: Operations) -> bytes:
    return generate_latest(_StatusCollector(operations))


class _StatusCollector(Collector):
    def __init__(self, operations: Operations) -> None:
        self._operations = operations

    def collect(self) -> Iterator[Metric]:
        operations = self._operations
        yield _gauge("scanning", "1 while the scan is on time.", {(): operations.scanning})
        yield CounterMetricFamily("boilerhouse_scans", "Since the service began.", operations.scans)
        yield _gauge("scan_age_seconds", "Since the last scan.", {(): operations.scan_age_s})
        if operations.scanning:  # Else the rest would be old values that pass as live.
            yield _gauge(
                "scan_duration_seconds", "To read and decide.", {(): operations.scan_took_s}
            )
            yield from _of_the_plant(operations.status)
            yield from _of_the_boilers(operations.status)
            yield from _of_the_alarms(operations.status)
            if fuels := operations.status.fuels:
                yield from _of_the_fuels(fuels)


def _of_the_plant(status: Status) -> Iterator[Metric]:
    yield _gauge("plant_info", "The plant's name.", {(status.plant,): 1}, "plant")
    for name, (text, value) in _OF_THE_PLANT.items():
        yield _gauge(name, text, {(): value(status)})
    levels: _Samples = {(x,): x == status.verdict.level for x in ("safe", "watch", "at_risk")}
    yield _gauge("verdict", "1 for how safe steam is.", levels, "level")
    modes: _Samples = {(x,): x == status.control.mode for x in ("controlling", "advising", "local")}
    yield _gauge("control", "1 for what the supervisor is doing.", modes, "mode")


def _of_the_boilers(status: Status) -> Iterator[Metric]:
    answering = [boiler for boiler in status.boilers if boiler.link == "good"]
    for boilers, rows in (status.boilers, _OF_ANY_BOILER), (answering, _OF_A_BOILER_THAT_ANSWERS):
        for name, (text, value) in rows.items():
            yield _gauge(f"boiler_{name}", text, {(b.name,): value(b) for b in boilers}, "boiler")
    modes: _Samples = {
        (b.name, mode): mode == b.mode for b in answering if b.mode for mode in get_args(ModeName)
    }
    yield _gauge("boiler_mode", "1 for the mode that it reports.", modes, "boiler", "mode")
    styles: _Samples = {(b.name, b.command_style): 1 for b in answering if b.command_style}
    yield _gauge("boiler_command_style", "1 for how it takes its load.", styles, "boiler", "style")
    fuels: _Samples = {(b.name, fuel): fuel is b.fuel for b in answering for fuel in b.fuels}
    yield _gauge("boiler_fuel", "1 for the fuel that it is on.", fuels, "boiler", "fuel")


def _of_the_fuels(fuels: FuelStatus) -> Iterator[Metric]:
    for name, (text, value) in _OF_THE_FUELS.items():
        yield _gauge(name, text, {(): value(fuels)})
    known = (fuel for fuel in Fuel if getattr(fuels, fuel.meter) is not None)
    guessed: _Samples = {(fuel,): fuel in fuels.estimated for fuel in known}
    yield _gauge("fuel_estimated", "1 if a part of its total has no meter.", guessed, "fuel")
    advised: _Samples = {(a.boiler, a.fuel, a.cause): a.saves_per_h for a in fuels.advice}
    text = "What each advised change of fuel would save, in the plant's currency."
    yield _gauge("fuel_advice_saves_per_hour", text, advised, "boiler", "fuel", "cause")


def _of_the_alarms(status: Status) -> Iterator[Metric]:
    standing = [alarm for alarm in status.alarms if alarm.cleared is None]
    each: _Samples = {(a.key, a.boiler or "", a.severity): 1 for a in standing}
    yield _gauge("alarm", "1 for each alarm that stands.", each, "key", "boiler", "severity")
    counts = Counter(alarm.severity for alarm in standing)
    totals: _Samples = {(x,): counts[x] for x in ("high", "medium", "low")}
    yield _gauge("alarms", "How many stand.", totals, "severity")
    unseen = sum(alarm.acknowledged_by is None for alarm in status.alarms)
    yield _gauge("alarms_unacknowledged", "Standing or cleared.", {(): unseen})


def _gauge(name: str, text: str, samples: _Samples, *labels: str) -> Metric:
    gauge = GaugeMetricFamily(f"boilerhouse_{name}", text, labels=labels)
    for values, value in samples.items():
        if value is not None:
            gauge.add_metric(values, value)
    return gauge
