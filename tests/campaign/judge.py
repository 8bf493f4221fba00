"""The campaign's audit. It sees the simulator's truth and the scenario, and nothing of the core."""

from dataclasses import dataclass, field, replace

import numpy as np

from controller.control.orders import Action
from controller.plant.calendar import Outage
from controller.plant.table import Span
from controller.study.physics import fuel_mismatches
from controller.study.strategies import LEAD_LAG, OPTIMAL
from controller.study.vessels import vessel_of
from drivers.points import Fuel
from tests.audit import broken_limits
from tests.campaign.play import play
from tests.campaign.rows import (
    LINK,
    LOSSY,
    METERS,
    NOT_OURS,
    UNHEARD,
    UNLOADING_S,
    during,
    minute,
    soon_after,
)
from tests.campaign.supplies import curtailed, fed_kg_s, fuels, supplies
from tests.campaign.trials import trial

BAND = 0.03
GRACE_S = 15 * 60
MORE_UNSERVED = 0.01
_SAGS, _SHORT, _BUSIER = 0.98, 0.995, 1.015
SETTLED_S = 2 * 3600

_ORDERS = ("hold_off", "outage")
_FAULTY = (*NOT_OURS, "trip", "failed_start", "slow_start")
_UNHEALTHY = (*_FAULTY, *_ORDERS)
_CAUSES = {  # By alarm: the kinds that may raise it, and whether on another device too.
    "flow_meter": ((*METERS, *LINK), True),
    "bad_meter": ((*METERS, *LINK, "fouling"), True),
    "steam_missing": ((*METERS, *LINK, "fouling"), True),
    "capacity_lost": ((*METERS, "fouling", "frozen", "stuck"), False),
    "excess_fuel": ((*METERS, "fouling"), False),
    "meter_drift": ((*METERS, "frozen"), True),
    "silent_and_stopped": (("trip", "failed_start", *METERS), True),
    "pressure_lost": (LINK, False),
    "failed_start": (("failed_start", "slow_start", "trip"), False),
    "dropped_out": (("trip",), False),
    "will_not_stop": ((), False),
}
_BY_THE_CURVE = ("steam_missing", "capacity_lost", "excess_fuel")
_CATCHING_UP_S = 600  # After a boiler is ours again, to unload it.
_RELIT_S = 300
_BARRED_S = 3600  # After a start that was given up.


@dataclass
class Verdict:
    seed: int
    failures: list = field(default_factory=list)
    notes: set = field(default_factory=set)
    """What the trial has put to the test, and what it was excused."""


def judge(seed):
    case, verdict = trial(seed).case, Verdict(seed)
    if case.plant.fuels != (Fuel.GAS,):
        verdict.notes.add("the plant was a hybrid")
    truth = play(case, OPTIMAL, shadowed=True)
    for check in (limits, supplies, fuels, recovery, unserved, calm, links, alarms, rebuilding):
        verdict.failures += [f"{check.__name__}: {t}" for t in check(case, truth, verdict.notes)]
    return verdict


def limits(case, truth, notes):
    """A boiler that does not hear us cannot be stopped, and a hold off ends a start."""
    orders = [order for _, order in case.scenario.orders(case.plant, case.start_s)]
    record, scan_s = truth.record, case.plant.tracking.step_s
    record.not_ours = during(case, record, NOT_OURS, after_s=_CATCHING_UP_S)
    names = [boiler.name for boiler in case.plant.boilers]
    for known, order in case.scenario.orders(case.plant, case.start_s):
        if order.action is Action.OUTAGE:  # One at short notice must wait for the unloading.
            rows = record.time_s <= known.start_s + UNLOADING_S
            record.not_ours[rows, names.index(order.boiler)] = True
    record.start_withdrawn = during(case, record, ("hold_off", "slow_start"), after_s=2 * scan_s)
    record.curtailed = curtailed(case, truth)
    modes = record.modes.astype(object)
    # A trip may be reset between two rows, and the boiler then be off or starting again.
    fell = (modes == "off") | ((modes == "starting") & np.roll(record.on, 1, axis=0))
    modes[during(case, record, ("trip",), after_s=scan_s) & fell] = "locked_out"
    plant = with_booked_outages(case.plant, orders)
    yield from broken_limits(plant, replace(record, modes=modes))[:3]


def recovery(case, truth, notes):
    """Each change of demand, fault, order or heartbeat lost to a fault sets the clock going."""
    if not (pressure := case.plant.pressure):
        return
    record = truth.record
    errors = record.header_bar / pressure.setpoint_bar - 1
    unhealthy = during(case, record, _UNHEALTHY, before_s=2 * case.plant.schedule.step_s)
    unhealthy |= during(case, record, ("slow_start",), after_s=_BARRED_S)
    blind = during(case, record, LINK, names=["header"], after_s=60)[:, 0]
    lapses = (truth.supervised[:-1] > truth.supervised[1:]) & during(case, record, LOSSY)[1:]
    upsets = sorted({*_upsets(case, record), *(np.flatnonzero(lapses.any(axis=1)) + 1).tolist()})
    for first, end in zip(upsets, [*upsets[1:], len(errors)], strict=True):
        if abs(errors[first:end]).max() <= BAND or blind[first:end].any():
            continue
        healthy = ~unhealthy[first:end].any(axis=0)
        ready_s = _ready_in_s(case, truth, first, end, healthy)
        if ready_s is None:
            notes.add("excused: the healthy boilers cannot carry the demand")
            continue
        rows = np.arange(first, end)
        rows = rows[record.time_s[rows] > record.time_s[first] + ready_s + GRACE_S]
        if len(rows):
            notes.add("recovery was judged")
        low_fires = _low_fires_kg_s(case) @ record.on[rows].T
        must_cycle = low_fires >= record.demand[rows]
        purging = must_cycle & _purging(case, record)[rows]
        if (purging & (errors[rows] < -BAND)).any():
            notes.add("excused: a burner that had to cycle was purging")
        bad = ((errors[rows] < -BAND) & ~purging) | ((errors[rows] > BAND) & ~must_cycle)
        if (bad & (errors[rows] < 0)).any() or bad.sum() * case.plant.tracking.step_s > GRACE_S:
            row = rows[bad][-1]
            yield (
                f"{errors[row]:+.1%} at {minute(record, row)}, though boilers were to be had "
                f"{ready_s / 60:.0f} min after {minute(record, first)}"
            )
            return


def _purging(case, record):
    """The rows soon after a burner on line was out, where it has to purge before it lights."""
    purges = [
        boiler.command not in (None, "firing-rate") and boiler.fuel is not Fuel.ELECTRICITY
        for boiler in case.plant.boilers
    ]
    out = record.on & (record.gas + record.oil == 0) & purges
    return soon_after(record, out.any(axis=1), _RELIT_S)


def unserved(case, truth, notes):
    if truth.unserved_t <= MORE_UNSERVED * case.demand_t:
        return
    unseen = during(case, truth.record, ("trip",)) & during(case, truth.record, UNHEARD)
    if (
        not case.plant.pressure
        and unseen.sum(axis=0).max() * case.plant.tracking.step_s > GRACE_S / 3
    ):
        notes.add("excused: a silent boiler stopped, with no pressure to tell")
        return
    notes.add("compared with lead-lag")
    rival = play(case, LEAD_LAG)
    if truth.unserved_t <= rival.unserved_t + MORE_UNSERVED * case.demand_t:
        return
    # A planned rise is no fault: for that, lead/lag's luck is no excuse.
    for row in _upsets(case, truth.record, demand=case.forecast is None)[1:]:
        for modes in (("on",), ("on", "starting")):
            ours, theirs = (_left_kg_s(case, run, row, modes) for run in (truth, rival))
            if theirs > ours and ours < truth.record.demand[row:].max():
                notes.add("excused: lead-lag had more on line")
                return
    ours, theirs = (run.unserved_t / case.demand_t for run in (truth, rival))
    yield f"{ours:.1%} against lead-lag's {theirs:.1%}"


def calm(case, truth, notes):
    if _faults(case) or not _is_steady(case):
        return
    notes.add("calm was judged")
    record = truth.record
    if late := [row for row in _changes(record) if record.time_s[row] > case.start_s + SETTLED_S]:
        yield f"starts or stops at {', '.join(minute(record, row) for row in late[:6])}"


def links(case, truth, notes):
    """Where the plant would be at rest on sound links, bad ones start and stop nothing."""
    faults = _faults(case)
    on_links = faults and all(e.kind in LINK and e.boiler != "header" for e in faults)
    if not (on_links and _is_steady(case)):
        return
    others = tuple(event for event in case.scenario.events if event not in faults)
    sound = replace(case, scenario=case.scenario.model_copy(update={"events": others}))
    first_s = min(event.span(case.plant, case.start_s).start_s for event in faults)
    at_rest = play(sound, OPTIMAL).record
    if any(at_rest.time_s[row] >= first_s for row in _changes(at_rest)):
        return
    notes.add("bad links alone were judged")
    record = truth.record
    for row in [row for row in _changes(record) if record.time_s[row] >= first_s][:1]:
        if _is_short(case, record, row):
            notes.add("excused: a boiler that could not be reached left the steam short")
        elif (play(_busier(sound), OPTIMAL).record.modes[-1] != at_rest.modes[-1]).any():
            notes.add("excused: a little more demand takes other boilers on sound links too")
        else:
            yield f"a start or stop at {minute(record, row)}, and none on sound links"


def _is_steady(case):
    return len(set(case.demand.values)) == 1 and case.tariff.is_flat


def _is_short(case, record, row):
    if pressure := case.plant.pressure:
        return record.header_bar[row - 1 : row + 1].min() < _SAGS * pressure.setpoint_bar
    return record.steam[row - 1].sum() < _SHORT * record.demand[row - 1]


def _busier(case):
    """The reserve rests on learnt yields, which move this much with the loads that boilers have."""

    def raised(series):
        return series and replace(series, values=[_BUSIER * kg_s for kg_s in series.values])

    return replace(case, **{k: raised(getattr(case, k)) for k in ("demand", "forecast", "history")})


def alarms(case, truth, notes):
    """An alarm that doubts a signal, or blames a boiler, needs a fault that could explain it."""
    off_its_curve = {mismatch.boiler for mismatch in fuel_mismatches(case.plant)}
    for _, details in truth.warnings:
        key, boiler = details.get("alarm"), details.get("boiler", "header")
        if key not in _CAUSES or (key in _BY_THE_CURVE and off_its_curve):
            continue
        kinds, anywhere = _CAUSES[key]
        if not any(
            e.kind in kinds and (anywhere or e.boiler == boiler) for e in case.scenario.events
        ):
            yield f"{key} of {boiler} at {details['plant_time'][11:19]}, with no such fault"
            return


def rebuilding(case, truth, notes):
    if truth.rebuilds:
        notes.add("the core was rebuilt")
    for time_s, ours, theirs in truth.differences[:1]:
        yield f"at minute {(time_s - case.start_s) / 60:.1f}, {theirs} for {ours}"


def _left_kg_s(case, truth, row, modes):
    """What a fault leaves of the boilers that were in these modes just before it.

    The faulty give what they do, and one that has just been ordered out nothing.
    """
    record, after = truth.record, min(row + 1, case.steps - 1)
    ordered = during(case, record, _ORDERS)
    staying = np.isin(record.modes[row - 1], modes) & (ordered[after] <= ordered[row - 1])
    faulty = during(case, record, _FAULTY)[after]
    return np.where(faulty, record.steam[after], truth.capacities[row] * staying).sum()


def _faults(case):
    """A meter that has no value from the outset is one that the plant lacks."""
    return [e for e in case.scenario.events if e.kind != "no_value" or e.at_min is not None]


def _changes(record):
    """The rows in which a boiler starts or stops."""
    fired = ~np.isin(record.modes, ("off", "standby"))
    return np.flatnonzero((fired[1:] != fired[:-1]).any(axis=1)) + 1


def _upsets(case, record, demand=True):
    """The rows at which something new befell the plant. A bad start shows only once it is due."""
    times_s = {case.start_s, *(case.demand.changes(case.start_s, case.end_s) if demand else ())}
    times_s = {s for s in times_s if case.demand.at(s) != case.demand.at(s - 1)} | {case.start_s}
    for event in case.scenario.events:
        span = event.span(case.plant, case.start_s)
        times_s.update([*span, span.start_s - 60 * (event.notice_min or 0.0)])
        if event.kind in ("slow_start", "failed_start"):
            index = [boiler.name for boiler in case.plant.boilers].index(event.boiler)
            for mode, first, _ in record.stretches(index):
                startup_s = 60 * _startup_min(case.plant.boilers[index], record, index, first)
                due = Span(record.time_s[first], record.time_s[first] + startup_s)
                if mode == "starting" and span.overlaps(*due):
                    times_s.add(due.end_s)
    rows = np.searchsorted(record.time_s, sorted(times_s))
    return sorted(set(rows[rows < len(record.time_s)].tolist()))


def _ready_in_s(case, truth, first, end, healthy):
    """The start-up time, with any rest that is left, of the slowest healthy boiler that is needed.

    Needed are the quickest that can carry the demand, and refill the header within the grace.
    """
    plant, record = case.plant, truth.record
    capacities = truth.capacities[first:end].min(axis=0)
    sag_bar = max(0.0, plant.pressure.setpoint_bar - record.header_bar[first:end].min())
    taken, storage_kg_bar = [], 0.0
    waits = {i: _wait_s(plant.boilers[i], record, i, first) for i in np.flatnonzero(healthy)}
    for index in sorted(waits, key=waits.get):
        boiler = plant.boilers[index]
        vessel = vessel_of(boiler, plant.pressure)
        taken.append((boiler.fired_on(Fuel(truth.fuels[first, index])), capacities[index]))
        storage_kg_bar += vessel.storage_kj_bar(vessel.working_state) / vessel.rise_kj_kg
        made_kg_s = sum(fed_kg_s(case, record, slice(first, end), fuel, taken) for fuel in Fuel)
        needed_kg_s = record.demand[first:end].max() + storage_kg_bar * sag_bar / GRACE_S
        if made_kg_s >= (1 + BAND) * needed_kg_s:
            return waits[index]
    return None


def _wait_s(boiler, record, index, row):
    mode, first, _ = next(s for s in record.stretches(index) if s[1] <= row < s[2])
    lasted_s = record.time_s[row] - record.time_s[first] if first else np.inf
    if mode == "on":
        return 0.0
    rest_s = 0.0 if mode == "starting" else max(0.0, 60 * boiler.min_off_min - lasted_s)
    return 60 * _startup_min(boiler, record, index, first if mode == "starting" else row) + rest_s


def _startup_min(boiler, record, index, row):
    """Of a start in about this row. A boiler that was off from the outset is cold."""
    if boiler.cold_after_min is None:
        return boiler.startup_min
    kept_warm = record.modes[:row, index] == "standby"
    warm_s = record.time_s[:row][record.on[:row, index] | (kept_warm & kept_warm[:1].any())]
    off_s = record.time_s[row] - warm_s.max(initial=-np.inf) + GRACE_S
    return boiler.cold_startup_min if off_s > 60 * boiler.cold_after_min else boiler.startup_min


def _low_fires_kg_s(case):
    """By the physics, with a tenth to spare."""
    plant = case.plant
    vessels = ((vessel_of(b, plant.pressure), b.low_fire_per_s) for b in plant.boilers)
    return 1.1 * np.array([vessel.steady_steam_kg_s(per_s) for vessel, per_s in vessels])


def with_booked_outages(plant, orders):
    """The audit knows only the plant file's."""
    booked = [
        Outage.model_validate(
            {
                "boiler": o.boiler,
                "from": plant.local_time(o.start_s),
                "to": plant.local_time(o.end_s),
            }
        )
        for o in orders
        if o.action is Action.OUTAGE
    ]
    return plant.model_copy(update={"outages": (*plant.outages, *booked)})
