"""The plant that a preview runs the cycle against. It needs nothing beyond the plant file.

A boiler that we can command does as it is told, with the yield that it has shown. One that fires by
its own pressure controller follows its droop. Any other stays as it is. A header whose pressure we
hold is one store of steam, as in the pressure observer.
"""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from controller.control.inputs import Setup
from controller.control.state.command import Command
from controller.control.state.plant import PlantState
from controller.operations.preview.model_boiler import ModelBoiler
from controller.plant.fuel import Fuel
from controller.plant.schema import Pressure
from drivers.points import ACCEPTS, HEADER, HEARTBEAT, RUNNING, Mode, Reading, Snapshot
from drivers.units import ATMOSPHERE_BAR

_LONGEST_STEP_S = 5.0
# Parts of the set-point, as is usual: a boiler's own pressure cut-out, and the pressure below
# which consumers' valves are wide open.
_CUT_OUT, _CUT_IN, _WIDE_OPEN = 1.1, 1.02, 0.8
# Of a boiler's points.
_NOT_MODELLED = frozenset([*(f.meter for f in Fuel), "pressure_bar", "fault_code", HEARTBEAT])


class PlantModel:
    """`found` has the readings that it begins with. Those that are bad or missing stay so."""

    def __init__(
        self,
        setup: Setup,
        time_s: float,
        boilers: Collection[ModelBoiler],
        found: Snapshot,
        bar: float | None,
    ) -> None:
        self.time_s, self.boilers = time_s, {boiler.spec.name: boiler for boiler in boilers}
        self._plant, self._found, self._unwatched = setup.plant, found, setup.unwatched
        self._costed, self._band = setup, setup.plant.pressure
        self._bar = bar or (self._band.setpoint_bar if self._band else ATMOSPHERE_BAR)
        self._cut_out = False
        self._scans = 0

    @classmethod
    def as_found(cls, state: PlantState, snapshot: Snapshot) -> "PlantModel":
        """Without the readings that are not believed, or that the model cannot carry on."""
        balance, found = state.header.balance, {}
        believed = {
            "demand_kg_s": balance.flow_kg_s,
            "pressure_bar": state.header.pressure_bar,
            "other_load_kw": state.header.other_load_kw,
        }
        found[HEADER] = _only(
            snapshot[HEADER], {"alive", *(k for k, v in believed.items() if v is not None)}
        )
        for boiler in state.boilers:
            unknown = {*_NOT_MODELLED, *["steam_kg_s"] * boiler.balance.meter_doubted}
            known = boiler.report.values.keys() - unknown if boiler.report.answers else set()
            found[boiler.name] = _only(snapshot[boiler.name], known)
        boilers = [ModelBoiler.of(boiler) for boiler in state.boilers]
        return cls(state.setup, state.time_s, boilers, found, state.header.pressure_bar)

    @classmethod
    def sound(
        cls, setup: Setup, time_s: float, modes: Sequence[Mode], demand_kg_s: float
    ) -> "PlantModel":
        """With no fault, and each boiler long in its mode: on, in standby, or else off.

        Each burner is on the fuel of the setup's plant, and the site's other load is at its most.
        """
        plant, good = setup.plant, Reading(1.0, time_s)
        found = {HEADER: dict.fromkeys(setup.points[HEADER], good)}
        if plant.electricity and "other_load_kw" in found[HEADER]:
            found[HEADER]["other_load_kw"] = Reading(plant.electricity.other_load_max_kw, time_s)
        boilers = []
        for spec, mode in zip(plant.boilers, modes, strict=True):
            points = sorted(setup.points[spec.name] - _NOT_MODELLED)
            found[spec.name] = dict.fromkeys((*points, ACCEPTS), good)
            if "on_oil" in points:
                found[spec.name]["on_oil"] = Reading(float(spec.fuel is Fuel.OIL), time_s)
            boilers.append(ModelBoiler.sound(plant, spec, mode, time_s))
        model = cls(setup, time_s, boilers, found, None)
        model._share(demand_kg_s)
        return model

    def adopt(self, other: "PlantModel", names: Collection[str]) -> None:
        """These boilers are as they are in the other model, and stay so."""
        self._found = {**self._found, **{name: other._found[name] for name in names}}
        self.boilers |= {name: other.boilers[name] for name in names}

    def follow(self, setup: Setup, built_for: Pressure | None) -> None:
        """It pays the setup's prices. Its cut-outs and consumers go by no set-point of ours."""
        self._costed, self._band = setup, built_for

    @property
    def next_on_line_s(self) -> float:
        starting = (b for b in self.boilers.values() if b.mode is Mode.STARTING)
        return min((boiler.on_line_s for boiler in starting), default=math.inf)

    @property
    def loads_kg_s(self) -> list[float]:
        return [boiler.command.steam_setpoint_kg_s for boiler in self.boilers.values()]

    @property
    def cost_per_s(self) -> float:
        duties = (b.duty(self._bar, self._cut_out, self.time_s) for b in self.boilers.values())
        prices = self._costed.tariff.at(self.time_s)
        return sum(duty.cost_per_s(self._costed, prices) for duty in duties)

    def snapshot(self, demand_kg_s: float) -> Snapshot:
        self._scans += 1
        header = {"demand_kg_s": self._drawn_kg_s(demand_kg_s), "pressure_bar": self._bar}
        values = {HEADER: header} | {
            name: boiler.values(self._bar, self._cut_out, RUNNING in self._found[name])
            for name, boiler in self.boilers.items()
        }
        snapshot = {}
        for device, readings in self._found.items():
            new = {"alive": -self._scans, **values[device]}
            snapshot[device] = {
                point: read
                if read.value is None
                else Reading(new.get(point, read.value), self.time_s)
                for point, read in readings.items()
            }
        return snapshot

    def command(self, commands: Mapping[str, Command]) -> bool:
        """Whether a mode has changed by it."""
        changes = [self.boilers[name].take(c, self.time_s) for name, c in commands.items()]
        self._end_starts()
        return any(changes)

    def advance_to(self, time_s: float, demand_kg_s: float, local: bool) -> float:
        """The steam that consumers go without meanwhile, in kg.

        Under `local` control, boilers hold the header's pressure or, with none, their load. One
        with no watchdog keeps the last command that it was given.
        """
        for name, boiler in self.boilers.items():
            boiler.warmth.spend(boiler.mode, self.time_s, time_s)
            if local and name not in self._unwatched:
                boiler.drop_pressure_setpoint()
        span_s, self.time_s = time_s - self.time_s, time_s
        if (band := self._band) is None:
            unserved_kg = max(0.0, demand_kg_s - self._steam_kg_s(self._bar)) * span_s
        else:
            steps = max(1, math.ceil(span_s / _LONGEST_STEP_S))
            unserved_kg = sum(
                self._step_header(band, span_s / steps, demand_kg_s, local) for _ in range(steps)
            )
        self._end_starts()
        return unserved_kg

    def _step_header(self, band: Pressure, step_s: float, demand_kg_s: float, local: bool) -> float:
        storage_kg_bar, drawn_kg_s = self._storage_kg_bar(band), self._drawn_kg_s(demand_kg_s)
        if local:
            error_bar = band.setpoint_bar - self._bar
            self._share(drawn_kg_s + storage_kg_bar * error_bar / band.response_s, self._unwatched)
        self._bar = max(self._next_bar(step_s / storage_kg_bar, drawn_kg_s), ATMOSPHERE_BAR)
        self._cut_out = self._bar > (_CUT_IN if self._cut_out else _CUT_OUT) * band.setpoint_bar
        for boiler in self.boilers.values():
            boiler.switch(self._bar)
        return (demand_kg_s - drawn_kg_s) * step_s

    def _next_bar(self, bar_per_kg_s: float, drawn_kg_s: float) -> float:
        """By the steam at the step's end, as a boiler's own controller may be the quicker."""

        def after(bar: float) -> float:
            return self._bar + bar_per_kg_s * (self._steam_kg_s(bar) - drawn_kg_s)

        if not (knees_bar := [bar for b in self.boilers.values() for bar in b.knees_bar]):
            return after(self._bar)
        bars = sorted({*knees_bar, self._bar, after(self._bar)})
        return float(np.interp(0.0, [bar - after(bar) for bar in bars], bars))

    def _steam_kg_s(self, bar: float) -> float:
        return 0.0 if self._cut_out else sum(b.steam_kg_s(bar) for b in self.boilers.values())

    def _share(self, total_kg_s: float, keep_theirs: Collection[str] = ()) -> None:
        """Each boiler whose load we could set goes to the same part of its range."""
        free = []
        for name, boiler in self.boilers.items():
            if boiler.obeys and boiler.mode is Mode.ON and not (boiler.own or name in keep_theirs):
                free.append(boiler)
            else:
                total_kg_s -= boiler.steam_kg_s(self._bar)
        least_kg_s = sum(b.per_fire * b.spec.steam_min_kg_s for b in free)
        range_kg_s = sum(b.per_fire * b.spec.steam_max_kg_s for b in free) - least_kg_s
        part = min(max((total_kg_s - least_kg_s) / range_kg_s, 0.0), 1.0) if range_kg_s else 0.0
        for boiler in free:
            low_kg_s, high_kg_s = boiler.spec.steam_min_kg_s, boiler.spec.steam_max_kg_s
            boiler.set_load(low_kg_s + part * (high_kg_s - low_kg_s))

    def _end_starts(self) -> None:
        for boiler in self.boilers.values():
            if boiler.comes_on_line(self.time_s) and (band := self._band):
                part = boiler.storage_kg_bar / self._storage_kg_bar(band)
                self._bar += part * max(0.0, band.setpoint_bar - self._bar)  # It joins at that.

    def _storage_kg_bar(self, band: Pressure) -> float:
        return band.pipes_kg_bar + sum(boiler.storage_kg_bar for boiler in self.boilers.values())

    def _drawn_kg_s(self, demand_kg_s: float) -> float:
        if (band := self._band) is None:
            return demand_kg_s
        open_bar = _WIDE_OPEN * band.setpoint_bar - ATMOSPHERE_BAR
        return demand_kg_s * min(1.0, (self._bar - ATMOSPHERE_BAR) / open_bar)


def _only(readings: Mapping[str, Reading], points: Collection[str]) -> dict[str, Reading]:
    return {
        point: read if point in points else Reading.of(None, read.time_s)
        for point, read in readings.items()
    }
