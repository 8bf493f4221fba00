"""The campaign's audit of the cap on power, of the fuels' supplies, and of changes of fuel."""

import numpy as np

from drivers.points import ON_OIL, OTHER_LOAD, Fuel
from plantsim.controllers.on_header import SERVO_S
from tests.audit import supply_excess
from tests.campaign.rows import (
    LINK,
    LOSSY,
    METERS,
    NOT_OURS,
    UNLOADING_S,
    during,
    minute,
    soon_after,
)

_ROUNDING, _MORE_FUEL = 1e-3, 0.02  # Of the cap on power, and of a supply of gas or oil.


def supplies(case, truth, notes):
    """No row may pass the cap on power. A burner's own loop may pass its supply for a while."""
    plant, record = case.plant, truth.record
    for fuel in plant.fuels:
        if np.isinf(plant.supply_per_s(fuel)):
            continue
        notes.add(f"the supply of {fuel} was judged")
        excess = supply_excess(plant, record, fuel)
        if fuel is Fuel.ELECTRICITY:
            noise_kw = 4 * case.noise_pct / 100 * record.other_load_kw
            over = excess > _ROUNDING + noise_kw / plant.supply_per_s(fuel)
            over &= ~_other_load_is_news(case, record)
        else:
            over = excess > _MORE_FUEL
        beyond_us = _beyond_us(case, truth, fuel)
        if (over & beyond_us).any():
            notes.add("excused: a boiler that did not obey us passed a supply")
        over &= ~beyond_us
        if fuel is not Fuel.ELECTRICITY:
            over &= ~soon_after(record, ~over, UNLOADING_S)
        for row in np.flatnonzero(over)[:1]:
            yield f"{fuel} is {excess[row]:.1%} above its limit at {minute(record, row)}"


def fuels(case, truth, notes):
    """Only someone on site changes a burner's fuel."""
    changed = truth.fuels != [boiler.fuel for boiler in case.plant.boilers]
    if changed.any():
        notes.add("a burner changed its fuel")
    if ON_OIL in truth.written or (changed > during(case, truth.record, ("fuel_change",))).any():
        yield "a change of fuel was commanded"


def curtailed(case, truth):
    """Where less of a limited supply may be left to a boiler, or we can no longer tell how much."""
    record, within_s = truth.record, 2 * case.plant.tracking.step_s
    unsure = (
        during(case, record, (*NOT_OURS, *METERS, "fouling", "fuel_change")) | ~truth.supervised
    )
    found = np.zeros_like(unsure)
    for fuel in (Fuel.OIL, Fuel.ELECTRICITY):
        on_it = truth.fuels == fuel
        rows = (unsure & on_it).any(axis=1)
        if fuel is Fuel.ELECTRICITY and case.plant.other_load_max_kw:
            rows |= _other_load_rose(record) | _other_load_is_unread(case, record)
        if np.isfinite(case.plant.supply_per_s(fuel)):
            found |= on_it & soon_after(record, rows, within_s)[:, None]
    return found


def fed_kg_s(case, record, rows, fuel, boilers):
    """What those on one fuel can give within its supply, of boilers with their capacities."""
    plant, own = case.plant, [(boiler, kg_s) for boiler, kg_s in boilers if boiler.fuel is fuel]
    left_per_s = plant.supply_per_s(fuel)
    if fuel is Fuel.ELECTRICITY and plant.other_load_max_kw:
        unread = _other_load_is_unread(case, record)[: rows.stop].any()
        left_per_s -= plant.other_load_max_kw if unread else record.other_load_kw[rows].max()
    if fuel is not Fuel.GAS and left_per_s < sum(boiler.full_fire_per_s for boiler, _ in own):
        # Only a fire that we set can be held below a limit that must never be passed.
        own = [(b, kg_s) for b, kg_s in own if b.command in (None, "firing-rate", "steam")]
    if not own:
        return 0.0
    part = left_per_s / sum(boiler.full_fire_per_s for boiler, _ in own)
    return min(max(part, 0.0), 1.0) * sum(kg_s for _, kg_s in own)


def _beyond_us(case, truth, fuel):
    """The rows in which a boiler on this fuel does as it likes, or soon after."""
    record = truth.record
    not_ours = during(case, record, NOT_OURS) | ~truth.supervised
    rows = (not_ours & (record.flows(fuel) > 0)).any(axis=1)
    return soon_after(record, rows, UNLOADING_S)


def _other_load_is_news(case, record):
    """The rows before its rise can have been read and answered, or while its meter misleads."""
    scan_s, rose = case.plant.tracking.step_s, _other_load_rose(record)
    late = during(case, record, ("late_replies", "frozen", *LOSSY), names=["header"])[:, 0]
    news = soon_after(record, rose, scan_s + 6 * SERVO_S)
    return news | (late & soon_after(record, rose, UNLOADING_S))


def _other_load_rose(record):
    return np.diff(record.other_load_kw, prepend=np.inf) > 0


def _other_load_is_unread(case, record):
    rows = during(case, record, LINK, names=["header"])[:, 0]
    for event in case.scenario.events:
        if event.point == OTHER_LOAD:
            start_s, end_s = event.span(case.plant, case.start_s)
            rows |= (start_s <= record.time_s) & (record.time_s <= end_s)
    return rows
