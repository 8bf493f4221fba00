"""The saving so far: our cost beside that of lead/lag control for the same steam."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

import structlog
from pydantic import TypeAdapter

from controller.control.commit.staging import Staging, staged
from controller.control.state.plant import PlantState
from controller.history.records import Scan
from controller.operations.schema import Saving
from controller.plant.boiler import Boiler
from controller.plant.cost import cost_per_s
from controller.plant.life_cycle import start_s
from controller.plant.schema import Plant
from controller.stored import StoredFile
from drivers.points import Mode

FORMAT = 1
METHOD = (
    "An estimate, not a meter reading. Beside the real plant runs a model of lead/lag control, "
    "which makes the same steam with the same boilers available: it adds a boiler after 10 min "
    "above 90% of capacity, drops one after 10 min below 80% of what would remain, takes the "
    "cheapest first, and fires them in unison. Both are priced by the plant file's fuel curves, "
    "running costs and starting costs."
)
_SHORT = (
    " Lead/lag would have had too few boilers on line for {:,.1f} t of this steam, "
    "which is priced as if it had made it."
)
_LONGEST_SCAN_S = 120.0
_TELLING_H = 12.0  # We start boilers sooner, which would swamp the percentage of a shorter time.

log = structlog.get_logger()


def total_per_s(plant: Plant, loads: Iterable[tuple[Boiler, Mode | None, float]]) -> float:
    """The cost of boilers, each with its mode and its steam."""
    return sum(cost_per_s(plant, *load) for load in loads)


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
        ours = [(b.spec, b.mode, b.report.output_kg_s) for b in boilers]
        theirs = self._rival.loads(scan.state)
        if theirs is not None and elapsed_s <= _LONGEST_SCAN_S:
            self._totals = totals = self._totals or Totals(now_s)
            totals.counted_s += elapsed_s
            totals.cost += elapsed_s * total_per_s(plant, ours)
            totals.baseline_cost += elapsed_s * total_per_s(plant, theirs)
            beyond_kg_s = sum(max(0.0, kg_s - boiler.steam_max_kg_s) for boiler, _, kg_s in theirs)
            totals.baseline_short_kg += elapsed_s * beyond_kg_s

    def follow_a_clock_step(self, by_s: float) -> None:
        self._time_s, self._rival = self._time_s + by_s, None

    def saving(self, plant: Plant) -> Saving | None:
        if (totals := self._totals) is None:
            return None
        saved, hours = totals.baseline_cost - totals.cost, totals.counted_s / 3600
        short_t = totals.baseline_short_kg / 1000
        telling = hours >= _TELLING_H and totals.baseline_cost > 0
        return Saving(
            since=plant.local_time(totals.since_s),
            hours=hours,
            cost=totals.cost,
            baseline_cost=totals.baseline_cost,
            saved=saved,
            saved_pct=100 * saved / totals.baseline_cost if telling else None,
            method=METHOD + (_SHORT.format(short_t) if short_t >= 0.05 else ""),
        )

    def save(self) -> None:
        try:
            if self._file and self._totals:
                self._file.save(asdict(self._totals))
        except OSError as error:
            log.warning("the saving so far could not be stored", cause=error.strerror)


class _LeadLag:
    """The boilers as lead/lag control would have them. It begins with its first stage on line."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self._staging = plant, Staging()
        self._on_line_s: dict[str, float] | None = None

    def loads(self, state: PlantState) -> list[tuple[Boiler, Mode | None, float]] | None:
        """None while it has no boiler on line, as no fair price can be put on that."""
        boilers, now_s = state.boilers, state.time_s
        made_kg_s = sum(boiler.report.output_kg_s for boiler in boilers)
        step, self._staging = staged(state, made_kg_s, self._staging)
        ours = [boiler for boiler in boilers if boiler.controllable]
        called = [
            b.spec
            for b, mode in zip(boilers, step.modes, strict=True)
            if mode.fired and b.controllable
        ]
        before = self._on_line_s
        self._on_line_s = {
            b.name: now_s if before is None else before.get(b.name, now_s + start_s(b))
            for b in called
        }
        on = [boiler for boiler in called if self._on_line_s[boiler.name] <= now_s]
        least_kg_s, most_kg_s = sum(b.steam_min_kg_s for b in on), sum(b.steam_max_kg_s for b in on)
        if not on:
            return None
        # Past their range the fuel curves carry on, so that both sides make the very same steam.
        part = (sum(b.report.output_kg_s for b in ours) - least_kg_s) / (most_kg_s - least_kg_s)
        return [
            *((b, Mode.ON, b.steam_kg_s(100 * part)) for b in on),
            *((b, Mode.STARTING, 0.0) for b in called if b not in on),
            *((b.spec, b.mode, b.report.output_kg_s) for b in boilers if not b.controllable),
        ]
