"""The hours that a plant's log and a study share, and how the boilers ran in them under each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.errors import InputError
from controller.importers.flows.convert import LONG_GAP_S
from controller.importers.read import Tell
from controller.importers.report import duration
from controller.plant import life_cycle
from controller.plant.boiler import Boiler
from controller.plant.fuel import Fuel
from controller.plant.models import Array
from controller.series import Series
from controller.study.case import Case, Trace
from controller.verification.log import PlantLog
from controller.verification.meters import Meter
from drivers.points import Mode

_AT_REST = 0.02  # Of full load. A meter on a closed valve may read so much.


class Side(NamedTuple):
    """One way to run the plant: a row for each compared interval, and a column for each boiler."""

    steam_kg: Array
    on_s: Array
    starting_s: Array
    starts: Array
    fuel: dict[Fuel, Array]
    """By the plant file's curves."""


class Account(NamedTuple):
    fuel: dict[Fuel, float]
    cost: float
    """With the plant file's running and starting costs."""


def logged_demand(log: PlantLog, tell: Tell) -> Series:
    """The log's steam, with short gaps bridged. With long ones, it is the longest stretch."""
    kg_s, edges_s = log.total(), log.edges_s
    known = np.flatnonzero(~np.isnan(kg_s))
    breaks = np.flatnonzero((np.diff(known) - 1) * log.step_s > LONG_GAP_S)
    rows = max(np.split(known, breaks + 1), key=len)
    demand = Series(edges_s[rows].tolist(), kg_s[rows].tolist(), float(edges_s[rows[-1] + 1]))
    if len(breaks):
        longest = duration(demand.end_s - demand.start_s)
        tell(
            f"{log.file}: its steam has long gaps; took the longest stretch with none, of {longest}"
        )
    return demand


def compared_rows(log: PlantLog, case: Case) -> NDArray[np.intp]:
    """The log's intervals that lie within the study, and in which every meter was read."""
    edges_s, slack_s = log.edges_s, 0.01 * log.step_s
    within = (edges_s[:-1] >= case.start_s - slack_s) & (edges_s[1:] <= case.end_s + slack_s)
    rows = np.flatnonzero(within & ~np.isnan(sum(log.flows.values())))
    if not len(rows):
        first, last = (f"{case.plant.local_time(s):%Y-%m-%d %H:%M}" for s in edges_s[[0, -1]])
        cause = (
            f"has no whole interval of readings within the study; it runs from {first} to {last}"
        )
        raise InputError(f"{log.file}: {cause}")
    return rows


def on_line_at_first(log: PlantLog, case: Case) -> list[str] | None:
    """So that no strategy gets a better set of boilers without starting them."""
    row, loads_kg_s = compared_rows(log, case)[0], _logged_loads_kg_s(log, case)
    if loads_kg_s is None or log.edges_s[row] >= case.start_s + log.step_s:
        return None
    loads = zip(case.plant.boilers, loads_kg_s[row], strict=True)
    return [boiler.name for boiler, kg_s in loads if _on_line(boiler, kg_s)]


class Hours:
    """Brings the log and the run to the compared intervals, and prices both alike."""

    def __init__(self, log: PlantLog, case: Case, trace: Trace) -> None:
        self.log, self.boilers, self._case, self._trace = log, case.plant.boilers, case, trace
        self._rows = compared_rows(log, case)
        self._starts_s = log.edges_s[self._rows]
        prices = [case.tariff.over(s, s + log.step_s) for s in self._starts_s.tolist()]
        self.prices = dict(zip(Fuel, np.array(prices).T, strict=True))
        points_s = case.start_s + trace.point_s * np.arange(len(trace.cost))
        self._points_s = np.append(points_s, case.end_s)

    def amounts(self, logged_per_s: Array) -> Array:
        return logged_per_s[self._rows] * self.log.step_s

    def of_the_run(self, per_s: NDArray[np.floating]) -> Array:
        return self._growth(np.cumsum(per_s * np.diff(self._points_s)))

    @property
    def simulated_cost(self) -> float:
        return float(self._growth(self._trace.cost).sum())

    def account(self, fuel: dict[Fuel, Array], side: Side | None) -> Account:
        cost = sum(float(amounts @ self.prices[each]) for each, amounts in fuel.items())
        if side:
            cost += float(
                side.on_s.sum(axis=0) @ [b.running_cost_per_h / 3600 for b in self.boilers]
            )
            starting_per_s = [b.starting_cost_per_h / 3600 for b in self.boilers]
            cost += float(side.starting_s.sum(axis=0) @ starting_per_s)
        return Account({each: float(amounts.sum()) for each, amounts in fuel.items()}, cost)

    def simulated(self) -> Side:
        trace, columns = self._trace, []
        for boiler, modes, kg_s in zip(
            self.boilers, trace.modes.T, trace.loads_kg_s.T, strict=True
        ):
            on, starting = modes == Mode.ON, 1.0 * (modes == Mode.STARTING)
            per_s = on * _by_curve(boiler, np.maximum(kg_s.astype(float), boiler.steam_min_kg_s))
            per_s += (
                starting * boiler.starting_per_s + (modes == Mode.STANDBY) * boiler.standby_per_s
            )
            came_on = np.append(False, on[1:] & ~on[:-1])
            columns.append(
                [
                    *map(self.of_the_run, (kg_s, 1.0 * on, starting)),
                    self._growth(np.cumsum(1.0 * came_on)),
                    *(self.of_the_run(per_s) * (f is boiler.fuel) for f in self._case.plant.fuels),
                ]
            )
        return self._side(columns)

    def logged(self) -> Side | None:
        if (loads_kg_s := _logged_loads_kg_s(self.log, self._case)) is None:
            return None
        columns = []
        for boiler, kg_s in zip(self.boilers, loads_kg_s.T, strict=True):
            on = _on_line(boiler, kg_s)
            starts = np.append(0.0, on[1:] & ~on[:-1] & ~np.isnan(kg_s[:-1]))[self._rows]
            # A mean below low fire is that of a boiler which ran for a part of the interval.
            part = on * np.minimum(1.0, kg_s / (boiler.steam_min_kg_s or 1e-9))
            load_kg_s, fired = np.maximum(kg_s, boiler.steam_min_kg_s), self._fired_on(boiler)
            taken = [
                self.amounts(part * fired[f] * _by_curve(boiler.fired_on(f), load_kg_s))
                if f in fired
                else np.zeros(len(starts))
                for f in self._case.plant.fuels
            ]
            starting_s = starts * life_cycle.start_s(boiler)
            columns.append([self.amounts(kg_s), self.amounts(part), starting_s, starts, *taken])
        return self._side(columns)

    def _fired_on(self, boiler: Boiler) -> dict[Fuel, Array]:
        """The part of each interval's steam that came of each of its fuels, by their meters."""
        meters = {fuel: self.log.flows.get(Meter(boiler.name, fuel)) for fuel in boiler.fuels}
        fires = {
            f: m / boiler.fired_on(f).full_fire_per_s for f, m in meters.items() if m is not None
        }
        if len(fires) < 2:
            return {boiler.fuel: np.ones(1)}
        whole = np.asarray(sum(fires.values()))
        return {fuel: fire / np.where(whole > 0, whole, 1.0) for fuel, fire in fires.items()}

    def _side(self, columns: list[list[Array]]) -> Side:
        steam_kg, on_s, starting_s, starts, *fuel = np.array(columns).transpose(1, 2, 0)
        fuels = dict(zip(self._case.plant.fuels, fuel, strict=True))
        return Side(steam_kg, on_s, starting_s, starts, fuels)

    def _growth(self, so_far: Array) -> Array:
        """In each interval, of a total that is given at the end of each of the run's points."""
        edges_s = self._starts_s + np.array([[0.0], [self.log.step_s]])
        before, after = np.interp(edges_s, self._points_s, np.append(0.0, so_far))
        return np.asarray(after - before)


def _logged_loads_kg_s(log: PlantLog, case: Case) -> Array | None:
    meters = [Meter(boiler.name, None) for boiler in case.plant.boilers]
    if any(meter not in log.flows for meter in meters):
        return None
    return np.column_stack([log.flows[meter] for meter in meters])


def _on_line(boiler: Boiler, steam_kg_s: Array) -> NDArray[np.bool_]:
    return steam_kg_s > min(_AT_REST * boiler.steam_max_kg_s, boiler.steam_min_kg_s / 2 or np.inf)


def _by_curve(boiler: Boiler, steam_kg_s: Array) -> Array:
    curve = boiler.fuel_curve
    loads_kg_s, fuel_per_s = np.array(curve.corners).T
    beyond = curve.lines[-1].slope * np.maximum(0.0, steam_kg_s - boiler.steam_max_kg_s)
    return np.asarray(np.interp(steam_kg_s, loads_kg_s, fuel_per_s) + beyond)
