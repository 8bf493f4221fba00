"""The saving so far: our cost beside that of lead/lag control for the same steam.

In a plant with an electric boiler, that boiler leads whenever its steam is cheaper.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import structlog
from pydantic import TypeAdapter

from controller.control.commit.staging import Staging, staged
from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.history.records import Scan
from controller.operations.duty import Duty
from controller.operations.schema import Saving
from controller.operations.warmth import Warmth
from controller.plant.boiler import Boiler
from controller.plant.cost import full_load_cost_per_t
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.stored import StoredFile
from drivers.points import Mode

FORMAT = 1
METHOD = (
    "An estimate, not a meter reading. Beside the real plant runs a model of lead/lag control, "
    "which makes the same steam with the same boilers available: it adds a boiler after "
    "{0.wait_min:g} min above {0.add_above_pct:g}% of capacity, drops one after {0.wait_min:g} min "
    "below {0.drop_below_pct:g}% of what would remain, takes the cheapest first, and fires them in "
    "unison. Both are priced by the plant file's running and starting costs, and by its fuel "
    "curves as far as the meters bear them out. A report has the saving by the meters alone."
)
_THRESHOLD = (
    " The model is the price-threshold strategy: an electric boiler leads, and takes all the load "
    "that it can, whenever its steam is the cheaper at the present price. It changes over with no "
    "ramp, which favours it. This is the saving over such a threshold, and not over gas alone."
)
_STANDBY = " Lead/lag keeps its next boiler in standby, and both pay for standby."
_COLD = " Both pay for their cold starts."
_GUESSED = " Where nothing reads a boiler's load, that is itself an estimate."
_SHORT = (
    " Lead/lag would have had too few boilers on line for {:,.1f} t of this steam, "
    "which is priced as if it had made it."
)
_LONGEST_SCAN_S = 120.0
_TELLING_H = 12.0  # We start boilers sooner, which would swamp the percentage of a shorter time.

log = structlog.get_logger()


def total_per_s(state: PlantState, duties: Iterable[Duty]) -> float:
    prices = state.prices
    return sum(duty.cost_per_s(state.setup, prices) for duty in duties)


def _method(plant: Plant, guessed: bool) -> str:
    return (
        METHOD.format(plant.lead_lag)
        + _THRESHOLD * (Fuel.ELECTRICITY in plant.fuels)
        + _STANDBY * any(boiler.has_standby for boiler in plant.boilers)
        + _COLD * any(boiler.cold_after_min is not None for boiler in plant.boilers)
        + _GUESSED * guessed
    )


@dataclass
class Totals:
    since_s: float
    counted_s: float = 0.0
    cost: float = 0.0
    baseline_cost: float = 0.0
    baseline_short_kg: float = 0.0


class Savings:
    def __init__(self, state: Path | None) -> None:
        self._totals: Totals | None = None
        self._file = state and StoredFile(state / "saving.json", FORMAT)
        self._rival: _LeadLag | None = None
        self._time_s = -math.inf
        self._guessed = False
        """Whether a load has been counted that nothing reads."""
        try:
            if self._file and (content := self._file.load()):
                self._totals = TypeAdapter(Totals).validate_python(content)
        except (OSError, ValueError) as error:
            log.warning("the saving so far is lost, and is counted anew", cause=str(error)[:200])

    def note(self, scan: Scan) -> None:
        plant, boilers, now_s = scan.plant, scan.state.boilers, scan.state.time_s
        elapsed_s, self._time_s = now_s - self._time_s, now_s
        if not scan.state.commanding or any(b.report.unaccounted for b in boilers):
            self._rival = None
            return
        if self._rival is None or self._rival.plant is not plant:
            self._rival = _LeadLag(plant)
        theirs = self._rival.follow(scan.state)
        if theirs is not None and elapsed_s <= _LONGEST_SCAN_S:
            self._totals = totals = self._totals or Totals(now_s)
            totals.counted_s += elapsed_s
            self._guessed |= any(boiler.report.guessed for boiler in boilers)
            totals.cost += elapsed_s * total_per_s(scan.state, map(_duty, boilers))
            totals.baseline_cost += elapsed_s * total_per_s(scan.state, theirs.duties)
            totals.baseline_short_kg += elapsed_s * theirs.short_kg_s

    def follow_a_clock_step(self, by_s: float) -> None:
        self._time_s, self._rival = self._time_s + by_s, None

    def saving(self, plant: Plant) -> Saving | None:
        if (totals := self._totals) is None:
            return None
        saved, hours = totals.baseline_cost - totals.cost, totals.counted_s / 3600
        short_t = totals.baseline_short_kg / 1000
        # Negative prices can leave a baseline near zero or below it, of which no part means much.
        telling = hours >= _TELLING_H and abs(saved) < totals.baseline_cost
        return Saving(
            since=plant.local_time(totals.since_s),
            hours=hours,
            cost=totals.cost,
            baseline_cost=totals.baseline_cost,
            saved=saved,
            saved_pct=100 * saved / totals.baseline_cost if telling else None,
            method=_method(plant, self._guessed)
            + (_SHORT.format(short_t) if short_t >= 0.05 else ""),
            baseline="price-threshold" if Fuel.ELECTRICITY in plant.fuels else "lead-lag",
        )

    def save(self) -> None:
        try:
            if self._file and self._totals:
                self._file.save(asdict(self._totals))
        except OSError as error:
            log.warning("the saving so far could not be stored", cause=error.strerror)


def _duty(boiler: BoilerState) -> Duty:
    return Duty(boiler.spec, boiler.mode, boiler.report.output_kg_s, boiler.cold)


class _Firing(NamedTuple):
    duties: list[Duty]
    short_kg_s: float
    """Of the load, beyond what its boilers on line could carry."""


class _LeadLag:
    """The boilers as lead/lag control would have them.

    It begins with its first stage on line and its next boiler warm, and the rest as ours are.
    """

    def __init__(self, plant: Plant) -> None:
        self.plant, self._staging, self._time_s = plant, Staging(), -math.inf
        self._modes: dict[str, Mode | None] = {}
        self._warmths: dict[str, Warmth] = {}
        self._on_line_s: dict[str, float] = {}

    def follow(self, state: PlantState) -> _Firing | None:
        """None while it has no boiler on line, as no fair price can be put on that."""
        boilers, now_s = state.boilers, state.time_s
        made_kg_s = sum(boiler.report.output_kg_s for boiler in boilers)
        # A sequencer goes by the load: not by the swings of a cycling burner, nor by the steam of
        # the one scan in which a new price has it choose its stage anew.
        by_demand = any(b.style.cycles or b.spec.fuel is Fuel.ELECTRICITY for b in boilers)
        load_kg_s = state.demand.kg_s if by_demand else made_kg_s
        step, self._staging = staged(state, load_kg_s, self._staging)
        called = {b.name: mode for b, mode in zip(boilers, step.modes, strict=True)}
        for boiler in sorted(boilers, key=lambda boiler: not called[boiler.name].fired):
            bridges = self._bridges(state, boiler, called, load_kg_s)
            self._move(boiler, Mode.ON if bridges else called[boiler.name], now_s)
        self._time_s = now_s
        ours = [boiler for boiler in boilers if boiler.controllable]
        others = [_duty(boiler) for boiler in boilers if not boiler.controllable]
        if not (on := [b for b in ours if self._modes[b.name] is Mode.ON]):
            return None
        off_line = (
            Duty(b.spec, self._modes[b.name], cold=self._warmths[b.name].is_cold(now_s))
            for b in ours
            if self._modes[b.name] is not Mode.ON
        )
        ours_kg_s = sum(boiler.report.output_kg_s for boiler in ours)
        lacking_kg_s = load_kg_s - (made_kg_s - ours_kg_s) - sum(map(_most_kg_s, on))
        loaded = _loaded(state, on, ours_kg_s)
        return _Firing([*loaded, *off_line, *others], max(0.0, lacking_kg_s))

    def _bridges(
        self, state: PlantState, boiler: BoilerState, called: dict[str, Mode], load_kg_s: float
    ) -> bool:
        """A boiler that gives way to another fuel stays until its successors can carry the load."""
        if called[boiler.name].fired or self._modes.get(boiler.name) is not Mode.ON:
            return False
        wanted = [other for other in state.boilers if called[other.name].fired]
        coming = {b.spec.fuel for b in wanted if self._modes[b.name] is Mode.STARTING}
        on_line_kg_s = sum(_most_kg_s(b) for b in wanted if self._modes[b.name] is Mode.ON)
        needed = bool(coming - {boiler.spec.fuel}) and on_line_kg_s < load_kg_s
        return needed and not boiler.must_be_off

    def _move(self, boiler: BoilerState, staged_mode: Mode, now_s: float) -> None:
        name = boiler.name
        mode = staged_mode if boiler.controllable else boiler.mode
        if name not in self._warmths:
            self._warmths[name] = Warmth.of(boiler)
            self._warmths[name].spend(Mode.ON if mode is Mode.STANDBY else mode, now_s, now_s)
            self._on_line_s[name] = now_s
        else:
            warmth, was = self._warmths[name], self._modes[name]
            warmth.spend(was, self._time_s, now_s)
            if mode is Mode.ON and not (was and was.fired):
                self._on_line_s[name] = now_s + warmth.start_s(now_s)
        starting = mode is Mode.ON and boiler.controllable and now_s < self._on_line_s[name]
        self._modes[name] = Mode.STARTING if starting else mode


def _most_kg_s(boiler: BoilerState) -> float:
    return min(boiler.spec.steam_max_kg_s, boiler.allowance.most_kg_s)


def _loaded(state: PlantState, on: Sequence[BoilerState], total_kg_s: float) -> Iterator[Duty]:
    """The electric boilers take all that they can if they are the cheaper, and else the least.

    What is beyond them falls to a burner, even if none is on line, as cheap power must not pay for
    steam that it could not have made.
    """
    cost = partial(full_load_cost_per_t, state.prices)
    electric = [boiler.spec for boiler in on if boiler.spec.fuel is Fuel.ELECTRICITY]
    burners = [boiler.spec for boiler in on if boiler.spec.fuel is not Fuel.ELECTRICITY]
    most_kg_s = sum(_most_kg_s(boiler) for boiler in on if boiler.spec.fuel is Fuel.ELECTRICITY)
    electric_kg_s = total_kg_s if electric else 0.0
    if electric and burners:
        leads = min(map(cost, electric)) < min(map(cost, burners))
        burnt_kg_s = sum(b.steam_min_kg_s if leads else b.steam_max_kg_s for b in burners)
        least_kg_s = min(total_kg_s, sum(spec.steam_min_kg_s for spec in electric))
        electric_kg_s = min(max(total_kg_s - burnt_kg_s, least_kg_s), most_kg_s)
    elif electric_kg_s > most_kg_s:
        idle = (b.spec for b in state.boilers if b.spec.fuel is not Fuel.ELECTRICITY)
        if burners := sorted(idle, key=cost)[:1]:
            electric_kg_s = most_kg_s
    yield from _in_unison(electric, electric_kg_s)
    yield from _in_unison(burners, total_kg_s - electric_kg_s)


def _in_unison(boilers: Sequence[Boiler], total_kg_s: float) -> Iterator[Duty]:
    """Each at the same part of its range, and past that if need be, to make the very same steam."""
    least_kg_s = sum(boiler.steam_min_kg_s for boiler in boilers)
    range_kg_s = sum(boiler.steam_max_kg_s for boiler in boilers) - least_kg_s
    for boiler in boilers:
        if total_kg_s < least_kg_s or not range_kg_s:
            kg_s = boiler.steam_min_kg_s * total_kg_s / least_kg_s
        else:
            own_kg_s = boiler.steam_max_kg_s - boiler.steam_min_kg_s
            kg_s = boiler.steam_min_kg_s + own_kg_s * (total_kg_s - least_kg_s) / range_kg_s
        yield Duty(boiler, Mode.ON, kg_s)
