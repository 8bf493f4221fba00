"""Checks a record of the plant against its file, knowing nothing of the controller."""

import csv
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby

import numpy as np

from controller.plant.table import Span
from drivers.points import Fuel
from plantsim.controllers.boiler import OVERFIRE

ROUNDING_KG_S = 1e-5


@dataclass
class Record:
    """Rows in time, with a column for each boiler."""

    time_s: np.ndarray
    demand: np.ndarray
    modes: np.ndarray
    steam: np.ndarray
    gas: np.ndarray
    header_bar: np.ndarray | None = None
    """Where it is given, a stop at high pressure may cut an on-time short."""
    not_ours: np.ndarray | None = None
    """Where a boiler does not hear us, and so may run in an outage."""
    start_withdrawn: np.ndarray | None = None
    """Where a start may be cut short."""
    oil: np.ndarray | float = 0.0
    power_kw: np.ndarray | float = 0.0
    other_load_kw: np.ndarray | float = 0.0
    """That of the rest of the site, in each row."""
    curtailed: np.ndarray | None = None
    """Where a boiler's supply may just have shrunk, so that it may be cut or stopped at once."""

    @classmethod
    def read(cls, path, plant):
        with path.open(newline="") as file:
            rows = list(csv.DictReader(file))

        def columns(name):
            return np.array([[row[f"{b.name}.{name}"] for b in plant.boilers] for row in rows])

        def flows(fuel):
            names = [f"{boiler.name}.{fuel.meter}" for boiler in plant.boilers]
            return np.array([[float(row.get(name, 0)) for name in names] for row in rows])

        return cls(
            np.array([datetime.fromisoformat(row["time"]).timestamp() for row in rows]),
            np.array([float(row["demand_kg_s"]) for row in rows]),
            columns("mode"),
            columns("steam_kg_s").astype(float),
            flows(Fuel.GAS),
            oil=flows(Fuel.OIL),
            power_kw=flows(Fuel.ELECTRICITY),
        )

    def flows(self, fuel):
        flows = {Fuel.GAS: self.gas, Fuel.OIL: self.oil, Fuel.ELECTRICITY: self.power_kw}[fuel]
        return np.broadcast_to(flows, self.gas.shape)

    @property
    def on(self):
        return self.modes == "on"

    @property
    def error(self):
        return self.steam.sum(axis=1) - self.demand

    def stretches(self, index):
        """Each unbroken time in one mode, as (mode, first row, row after the last).

        Standby counts as off.
        """
        row, modes = 0, self.modes[:, index]
        for mode, rows in groupby(np.where(modes == "standby", "off", modes)):
            yield str(mode), row, (row := row + len(list(rows)))


def broken_limits(plant, record, slack_s=0.0):
    """`slack_s` is how far off the record's times may be."""
    broken = []
    for index, boiler in enumerate(plant.boilers):
        faults = [
            *_times(plant, boiler, record, index, slack_s),
            *(
                _firing(boiler, record, index)
                if plant.pressure
                else _loads(boiler, record, index, plant.tracking.step_s - slack_s)
            ),
        ]
        broken += [f"{boiler.name}: {fault}" for fault in faults]
    # On a common header it is the consumers who set the flow.
    most_kg_s = np.inf if plant.pressure else plant.header.steam_max_kg_s
    if record.steam.sum(axis=1).max() > most_kg_s + ROUNDING_KG_S:
        broken.append("the header's steam limit is passed")
    return broken


def _times(plant, boiler, record, index, slack_s):
    least_min = {"off": boiler.min_off_min, "starting": boiler.startup_min, "on": boiler.min_on_min}
    outages = plant.outages_of(boiler, Span(record.time_s[0], record.time_s[-1]))
    for mode, first, end in record.stretches(index):
        began_s = record.time_s[first]
        ours = np.ones(end - first, bool)
        if record.not_ours is not None:
            ours = ~record.not_ours[first:end, index]
        times_s = record.time_s[first:end][ours]
        times_s = times_s[~np.isin(record.modes[first:end, index][ours], ("off", "locked_out"))]
        if any(((o.start_s + slack_s < times_s) & (times_s < o.end_s)).any() for o in outages):
            yield f"{'standby' if mode == 'off' else mode} in an outage, from row {first}"
        if (
            first == 0
            or end == len(record.time_s)
            or "locked_out" in record.modes[first - 1 : end + 1, index]
        ):
            continue
        ended_s = record.time_s[end]
        cut_short = any(o.overlaps(ended_s, ended_s + plant.schedule.step_s) for o in outages)
        if mode == "starting" and record.start_withdrawn is not None:
            cut_short |= record.start_withdrawn[end, index]
        if record.curtailed is not None:
            cut_short |= record.curtailed[end, index]
        if mode == "on" and plant.pressure and record.header_bar is not None:
            halfway_bar = (plant.pressure.setpoint_bar + plant.pressure.high_bar) / 2
            cut_short |= record.header_bar[max(0, end - 3) : end + 1].max() > 0.99 * halfway_bar
        if ended_s - began_s < least_min[mode] * 60 - slack_s and not (cut_short and mode != "off"):
            yield f"{mode} for only {ended_s - began_s:g} s, from row {first}"


def _firing(boiler, record, index):
    """A burner on line is within its range, or else out on its pressure cut-out."""
    for fuel in boiler.fuels:
        flow, fired = record.flows(fuel)[:, index], boiler.fired_on(fuel)
        low, high = fired.low_fire_per_s - ROUNDING_KG_S, fired.full_fire_per_s + ROUNDING_KG_S
        if boiler.command == "steam" and fuel is not Fuel.ELECTRICITY:
            high *= OVERFIRE  # Its own loop works its burner.
        outside = (flow != 0) & ((flow < low) | (flow > high))
        for row in np.flatnonzero(record.on[:, index] & outside):
            yield f"{fuel} of {flow[row]} in row {row}"


def _loads(boiler, record, index, window_s):
    on, steam = record.on[:, index], record.steam[:, index]
    low, high = boiler.steam_min_kg_s - ROUNDING_KG_S, boiler.steam_max_kg_s + ROUNDING_KG_S
    for row in np.flatnonzero(np.where(on, (steam < low) | (steam > high), steam != 0)):
        yield f"steam of {steam[row]} in row {row}"
    # Coming on line or going off at its minimum is no step, and neither is a trip.
    load = np.where(on, steam, boiler.steam_min_kg_s)
    earliest = np.searchsorted(record.time_s, record.time_s - window_s + 1e-6) - 1
    for row in np.flatnonzero(np.diff(load)) + 1:
        rises = load[row] - load[max(0, earliest[row]) : row]
        may_drop = record.curtailed is not None and record.curtailed[row, index]
        step = (rises if may_drop else np.abs(rises)).max()
        if (
            step > boiler.steam_step_kg_s + ROUNDING_KG_S
            and record.modes[row, index] != "locked_out"
        ):
            yield f"a step of {step:.4f} in row {row}"


def gas_excess(plant, record):
    """The most by which any gas flow passes its upper limit, as a part of that limit."""
    burners = record.gas / [boiler.gas_at_max_kg_s or np.inf for boiler in plant.boilers]
    return max(burners.max(), record.gas.sum(axis=1).max() / plant.header.gas_max_kg_s) - 1


def supply_excess(plant, record, fuel):
    """In each row, the part by which the site passes its supply of a fuel, or its cap on power."""
    others = record.other_load_kw if fuel is Fuel.ELECTRICITY else 0.0
    return (record.flows(fuel).sum(axis=1) + others) / plant.supply_per_s(fuel) - 1


def handover_bump(plant, record):
    """The largest steam error, as a part of demand, at a start or stop that others could absorb."""
    low, high, step = np.array(
        [[b.steam_min_kg_s, b.steam_max_kg_s, b.steam_step_kg_s] for b in plant.boilers]
    ).T
    bumps = [0.0]
    for row in np.flatnonzero((record.on[1:] != record.on[:-1]).any(axis=1)) + 1:
        staying, before = record.on[row] & record.on[row - 1], record.steam[row - 1]
        joining = low @ (record.on[row] & ~staying)
        least = joining + np.maximum(low + 0.01 * high, before - step) @ staying
        most = joining + np.minimum(0.99 * high, before + step) @ staying
        if staying.any() and least <= record.demand[row] <= most:
            bumps.append(abs(record.error[row]) / record.demand[row])
    return max(bumps)
