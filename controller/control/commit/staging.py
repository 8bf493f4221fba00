"""Lead/lag staging on measured load, with the thresholds of the plant file's `[lead_lag]`.

Boilers are taken in order of their cost per tonne at full load, as far as the rules allow. At the
present prices that is a price threshold: an electric boiler leads whenever its steam is cheaper.
Of those with a standby, the next to be called is kept warm.
"""

from collections.abc import Sequence
from typing import NamedTuple

from controller.control.commit import margin, wear
from controller.control.commit.following import lead_s
from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.control.times import INSTANT_S, NEVER_S, UnixTime
from controller.plant.cost import full_load_cost_per_t
from controller.plant.fuel import Fuel
from controller.plant.life_cycle import least_time_s, start_s
from controller.plant.reserve import Reserve
from controller.plant.schema import Plant
from controller.plant.supplies import Prices
from controller.schedule.problem import Step
from drivers.points import Mode


class Staging(NamedTuple):
    order: tuple[str, ...] = ()
    """These keep their places ahead of the other boilers on their fuel."""
    stage: int = 0
    """How many boilers are called, from the head of the queue."""
    begun: bool = False
    urge: int = 0
    urge_since_s: UnixTime = NEVER_S
    ranking: tuple[str, ...] = ()
    """All the boilers, in the order that `stage` was chosen for."""


def taking_over(state: PlantState) -> Staging:
    """From a plan: the boilers that are firing come first, and all of them stay for now."""
    firing = [b for b in _ranked(state, state.prices) if _takes_part(b) and b.command.run]
    return Staging(tuple(boiler.name for boiler in firing), stage=len(firing))


def staged(
    state: PlantState, demand_kg_s: float, last: Staging, prices: Prices | None = None
) -> tuple[Step, Staging]:
    """At the present prices, unless others are given."""
    plant, now_s = state.setup.plant, state.time_s
    ranked = _ranked(state, prices or state.prices, last.order)
    ranking = tuple(boiler.name for boiler in ranked)
    if last.ranking not in ((), ranking):  # As many of other boilers may be too few, or too many.
        last = Staging(last.order)
    others = (b for b in state.boilers if not (b.controllable or _takes_part(b)))
    load_kg_s = demand_kg_s - sum(boiler.balance.making_kg_s for boiler in others)
    queue, least = _queue(state, [b for b in ranked if _takes_part(b)], load_kg_s)
    if state.production.shut_down and not state.production.overruled:
        return _by_the_time_clock(state, queue), Staging(last.order)
    if (opening := state.production.opening) and opening.holds(now_s) and not last.begun:
        load_kg_s = max(load_kg_s, state.production.busy_kg_s)
    stage = max(last.stage, least, 0 if last.begun else _first_stage(plant, load_kg_s, queue))
    urge = max(_urge_at(plant, stage, load_kg_s, queue), least - stage)
    since_s = last.urge_since_s if urge == last.urge else now_s
    if urge and now_s - since_s >= 60 * plant.lead_lag.wait_min - INSTANT_S:
        stage, since_s = stage + urge, now_s
    step = _step(state, demand_kg_s, queue[:stage], queue[stage:])
    return step, Staging(last.order, stage, True, urge, since_s, ranking)


def bridging(state: PlantState, step: Step) -> set[str]:
    """An electric boiler gives way only once those that replace it are on line."""
    called = [boiler for boiler, mode in zip(state.boilers, step.modes, strict=True) if mode.fired]
    on_line = [boiler for boiler in called if boiler.mode is Mode.ON]
    if len(on_line) == len(called) or step.demand_kg_s <= _carries_kg_s(state.setup.plant, on_line):
        return set()
    return {
        boiler.name
        for boiler, mode in zip(state.boilers, step.modes, strict=True)
        if boiler.spec.fuel is Fuel.ELECTRICITY and not (mode.fired or boiler.must_be_off)
    }


def _by_the_time_clock(state: PlantState, queue: Sequence[BoilerState]) -> Step:
    """While the site is closed, each boiler that its opening needs is started just in time."""
    plant, production = state.setup.plant, state.production
    assert production.opening
    left_s = production.opening.start_s - state.time_s
    needed = queue[: _first_stage(plant, production.busy_kg_s, queue)]
    called = [boiler for boiler in needed if left_s <= _back_s(boiler) + plant.schedule.step_s]
    waiting = [boiler for boiler in queue if all(boiler is not other for other in called)]
    return _step(state, 0.0, called, waiting)


def _back_s(boiler: BoilerState) -> float:
    """One that runs stays on unless it could have its rest, and be back in time."""
    if not boiler.command.run:
        return boiler.start_s
    return least_time_s(boiler.spec, Mode.OFF) + start_s(boiler.spec, cold=True)


def _step(
    state: PlantState,
    demand_kg_s: float,
    called: Sequence[BoilerState],
    waiting: Sequence[BoilerState],
) -> Step:
    warm = [boiler.name for boiler in waiting if boiler.spec.has_standby][:1]
    by_name = dict.fromkeys(warm, Mode.STANDBY)
    by_name |= {boiler.name: Mode.ON for boiler in called}
    modes = tuple(by_name.get(boiler.name, Mode.OFF) for boiler in state.boilers)
    return Step(state.time_s, demand_kg_s, 0.0, modes, (0.0,) * len(modes))


def _ranked(state: PlantState, prices: Prices, order: Sequence[str] = ()) -> list[BoilerState]:
    """Prices give each fuel its places, and the boilers in `order` take the first of those."""
    by_cost = sorted(state.boilers, key=lambda boiler: full_load_cost_per_t(prices, boiler.spec))
    if not order:
        return by_cost
    places = {name: place for place, name in enumerate(order)}
    in_turn = sorted(by_cost, key=lambda boiler: places.get(boiler.name, len(places)))
    turns = {fuel: iter([b for b in in_turn if b.spec.fuel is fuel]) for fuel in Fuel}
    return [next(turns[boiler.spec.fuel]) for boiler in by_cost]


def _takes_part(boiler: BoilerState) -> bool:
    """One that steams on behind a bad link keeps its place, or the next would be called for it."""
    return (boiler.counted_on and not boiler.unfed) or boiler.steams_beyond_reach


def _queue(
    state: PlantState, ranked: Sequence[BoilerState], load_kg_s: float
) -> tuple[list[BoilerState], int]:
    """The boilers in the order of their call, and how many of them run whatever the load."""
    plant, now_s = state.setup.plant, state.time_s
    kept = {boiler.name for boiler in wear.kept(plant, state.boilers, now_s, load_kg_s)}
    usable = [boiler for boiler in ranked if not _is_out_soon(state, boiler)]
    bound = {boiler.name for boiler in usable if boiler.must_run or boiler.name in kept}

    def rank(boiler: BoilerState) -> tuple[bool, bool, int]:
        spent = not boiler.command.run and now_s < wear.next_start_s(plant, boiler)
        return boiler.name not in bound, spent, wear.turn(plant, wear.on_h(plant, boiler))

    return sorted(usable, key=rank), len(bound)


def _is_out_soon(state: PlantState, boiler: BoilerState) -> bool:
    """An operator would call the replacement in time for a booked outage."""
    if boiler.held_off or not boiler.restrictions.outages:
        return boiler.held_off
    return boiler.restrictions.out_within(lead_s(state), state.time_s)


def _first_stage(plant: Plant, load_kg_s: float, queue: Sequence[BoilerState]) -> int:
    stage = 1
    while _urge_at(plant, stage, load_kg_s, queue) > 0:
        stage += 1
    return stage


def _urge_at(plant: Plant, stage: int, load_kg_s: float, queue: Sequence[BoilerState]) -> int:
    """1 where the load calls for another boiler, and −1 where it calls for one fewer."""
    if stage < len(queue) and load_kg_s > _carries_kg_s(plant, queue[:stage]):
        return 1
    hysteresis = plant.lead_lag.drop_below_pct / plant.lead_lag.add_above_pct
    fewer_kg_s = hysteresis * _carries_kg_s(plant, queue[: stage - 1])
    return -1 if stage > 1 and load_kg_s < fewer_kg_s else 0


def _carries_kg_s(plant: Plant, boilers: Sequence[BoilerState]) -> float:
    """The most load for these boilers. The usual margin counts toward a reserve."""
    sizes_kg_s = [boiler.balance.ceiling_kg_s for boiler in boilers]
    firm_kg_s = (b.balance.ceiling_kg_s if b.counted_on else b.firm_kg_s for b in boilers)
    return min(
        (1 + margin.noise(plant)) * sum(firm_kg_s),
        plant.lead_lag.add_above_pct / 100 * sum(sizes_kg_s),
        Reserve.of(plant).most_demand_kg_s(sizes_kg_s),
    )
