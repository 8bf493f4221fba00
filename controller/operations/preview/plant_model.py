"""The plant that a preview runs the cycle against. It needs nothing beyond the plant file.

A boiler that we can command does as it is told, with the yield that it has shown. Any other stays
as it is. A header whose pressure we hold is one store of steam, as in the pressure observer.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from controller.control.inputs import Setup
from controller.control.state.boiler import BoilerState
from controller.control.state.command import Command
from controller.control.state.plant import PlantState
from controller.control.times import INSTANT_S
from controller.plant.boiler import Boiler
from controller.plant.cost import cost_per_s
from controller.plant.life_cycle import start_s
from controller.plant.schema import Pressure
from drivers.points import ACCEPTS, HEADER, Mode, Reading, Snapshot
from drivers.units import ATMOSPHERE_BAR

_LONGEST_STEP_S = 5.0
# Parts of the set-point, as is usual: a boiler's own pressure cut-out, and the pressure below
# which consumers' valves are wide open.
_CUT_OUT, _CUT_IN, _WIDE_OPEN = 1.1, 1.02, 0.8


@dataclass
class ModelBoiler:
    spec: Boiler
    mode: Mode | None
    load_kg_s: float
    """Its set-point or, if it does not obey, the steam that it makes."""
    per_fire: float = 1.0
    most_kg_s: float = math.inf
    on_line_s: float = math.inf
    """When a start that is under way ends."""
    obeys: bool = True

    @classmethod
    def of(cls, boiler: BoilerState) -> "ModelBoiler":
        spec, balance = boiler.spec, boiler.balance
        if not boiler.controllable:
            return cls(spec, boiler.mode, balance.making_kg_s, obeys=False)
        on_line_s = boiler.report.since_s + start_s(spec) if boiler.available else math.inf
        load_kg_s = boiler.command.setpoint_kg_s if boiler.commanded else boiler.report.output_kg_s
        return cls(spec, boiler.mode, load_kg_s, balance.per_fire, balance.ceiling_kg_s, on_line_s)

    @property
    def steam_kg_s(self) -> float:
        steams = self.mode is Mode.ON or not self.obeys
        return min(self.load_kg_s * self.per_fire, self.most_kg_s) if steams else 0.0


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
        self._plant, self._found = setup.plant, found
        band = setup.plant.pressure
        self._bar = bar or (band.setpoint_bar if band else ATMOSPHERE_BAR)
        self._cut_out = False
        self._scans = 0

    @classmethod
    def as_found(cls, state: PlantState, snapshot: Snapshot) -> "PlantModel":
        """Without the readings that are not believed, or that the model cannot carry on."""
        balance, found = state.header.balance, {}
        believed = {"demand_kg_s": balance.flow_kg_s, "pressure_bar": state.header.pressure_bar}
        found[HEADER] = _only(
            snapshot[HEADER], {"alive", *(k for k, v in believed.items() if v is not None)}
        )
        for boiler in state.boilers:
            unknown = {"gas_kg_s", "pressure_bar", *["steam_kg_s"] * boiler.balance.meter_doubted}
            known = boiler.report.values.keys() - unknown if boiler.report.answers else set()
            found[boiler.name] = _only(snapshot[boiler.name], known)
        boilers = [ModelBoiler.of(boiler) for boiler in state.boilers]
        return cls(state.setup, state.time_s, boilers, found, state.header.pressure_bar)

    @classmethod
    def sound(
        cls, setup: Setup, time_s: float, on: Collection[Boiler], demand_kg_s: float
    ) -> "PlantModel":
        """With no fault, and these boilers on line."""
        good, found = Reading(1.0, time_s), {}
        found[HEADER] = dict.fromkeys(("alive", "demand_kg_s", "pressure_bar"), good)
        boilers = []
        for spec in setup.plant.boilers:
            points = ("alive", "mode", "remote", ACCEPTS, "steam_kg_s", "firing_pct", "flame")
            found[spec.name] = dict.fromkeys((*points, *setup.plant.uses(spec)), good)
            mode = Mode.ON if spec in on else Mode.OFF
            boilers.append(ModelBoiler(spec, mode, spec.steam_min_kg_s))
        model = cls(setup, time_s, boilers, found, None)
        model._share(demand_kg_s)
        return model

    def adopt(self, other: "PlantModel", names: Collection[str]) -> None:
        """These boilers are as they are in the other model, and stay so."""
        self._found = {**self._found, **{name: other._found[name] for name in names}}
        self.boilers |= {name: other.boilers[name] for name in names}

    @property
    def next_on_line_s(self) -> float:
        starting = (b for b in self.boilers.values() if b.mode is Mode.STARTING)
        return min((boiler.on_line_s for boiler in starting), default=math.inf)

    @property
    def loads_kg_s(self) -> list[float]:
        return [boiler.load_kg_s for boiler in self.boilers.values()]

    @property
    def steam_kg_s(self) -> float:
        return 0.0 if self._cut_out else sum(b.steam_kg_s for b in self.boilers.values())

    @property
    def cost_per_s(self) -> float:
        return sum(
            cost_per_s(self._plant, b.spec, b.mode, b.load_kg_s)
            for b in self.boilers.values()
            if not (self._cut_out and b.mode is Mode.ON)
        )

    def snapshot(self, demand_kg_s: float) -> Snapshot:
        self._scans += 1
        header = {"demand_kg_s": self._drawn_kg_s(demand_kg_s), "pressure_bar": self._bar}
        values = {HEADER: header} | {name: self._values(b) for name, b in self.boilers.items()}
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
        changed = False
        for name, (run, setpoint_kg_s, *_) in commands.items():
            if not (boiler := self.boilers[name]).obeys or boiler.mode is None:
                continue
            boiler.load_kg_s = setpoint_kg_s
            if run != boiler.mode.fired:
                boiler.mode, changed = Mode.STARTING if run else Mode.OFF, True
                boiler.on_line_s = self.time_s + start_s(boiler.spec)
        self._end_starts()
        return changed

    def advance_to(self, time_s: float, demand_kg_s: float, local: bool) -> float:
        """The steam that consumers go without meanwhile, in kg.

        Under `local` control, boilers hold the header's pressure or, with none, their load.
        """
        span_s, self.time_s = time_s - self.time_s, time_s
        if (band := self._plant.pressure) is None:
            unserved_kg = max(0.0, demand_kg_s - self.steam_kg_s) * span_s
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
            self._share(drawn_kg_s + storage_kg_bar * error_bar / band.response_s)
        self._bar += step_s * (self.steam_kg_s - drawn_kg_s) / storage_kg_bar
        self._bar = max(self._bar, ATMOSPHERE_BAR)
        self._cut_out = self._bar > (_CUT_IN if self._cut_out else _CUT_OUT) * band.setpoint_bar
        return (demand_kg_s - drawn_kg_s) * step_s

    def _share(self, total_kg_s: float) -> None:
        """Each boiler that follows the pressure goes to the same part of its range."""
        free = [b for b in self.boilers.values() if b.obeys and b.mode is Mode.ON]
        total_kg_s -= sum(b.steam_kg_s for b in self.boilers.values() if not b.obeys)
        least_kg_s = sum(b.per_fire * b.spec.steam_min_kg_s for b in free)
        range_kg_s = sum(b.per_fire * b.spec.steam_max_kg_s for b in free) - least_kg_s
        part = min(max((total_kg_s - least_kg_s) / range_kg_s, 0.0), 1.0) if range_kg_s else 0.0
        for boiler in free:
            boiler.load_kg_s = boiler.spec.steam_kg_s(100 * part)

    def _end_starts(self) -> None:
        for boiler in self.boilers.values():
            if boiler.mode is Mode.STARTING and boiler.on_line_s <= self.time_s + INSTANT_S:
                boiler.mode = Mode.ON
                if band := self._plant.pressure:  # It joins at working pressure.
                    part = boiler.spec.storage_kg_bar / self._storage_kg_bar(band)
                    self._bar += part * max(0.0, band.setpoint_bar - self._bar)

    def _storage_kg_bar(self, band: Pressure) -> float:
        on_line = (b.spec.storage_kg_bar for b in self.boilers.values() if b.mode is Mode.ON)
        return band.pipes_kg_bar + sum(on_line)

    def _drawn_kg_s(self, demand_kg_s: float) -> float:
        if (band := self._plant.pressure) is None:
            return demand_kg_s
        open_bar = _WIDE_OPEN * band.setpoint_bar - ATMOSPHERE_BAR
        return demand_kg_s * min(1.0, (self._bar - ATMOSPHERE_BAR) / open_bar)

    def _values(self, boiler: ModelBoiler) -> dict[str, float]:
        if not boiler.obeys or boiler.mode is None:
            return {}
        spec, style = boiler.spec, self._plant.style_of(boiler.spec)
        burns = boiler.mode is Mode.ON and not self._cut_out
        return {
            "mode": boiler.mode,
            "steam_kg_s": boiler.steam_kg_s * burns,
            "firing_pct": spec.firing_pct(boiler.load_kg_s) * burns,
            "flame": burns or boiler.mode is Mode.STARTING,
            **({style.point: style.written(spec, boiler.load_kg_s)} if style.point else {}),
        }


def _only(readings: Mapping[str, Reading], points: Collection[str]) -> dict[str, Reading]:
    return {
        point: read if point in points else Reading.of(None, read.time_s)
        for point, read in readings.items()
    }
