"""`python -m benchmarks.saving [FIRST_SEED [RUNS]]`: how often the interval holds the true saving.

Each seed makes a synthetic plant and demand. The closed loop runs a baseline under one strategy,
and a reporting period with another demand under a second. `verify` sees only the noisy meters.
The truth is what the first strategy takes on that second demand, less what the second took.
"""

import sys
from collections import Counter
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from controller.cli.terminal import print_table
from controller.control.cycle import Decision
from controller.control.inputs import Inputs
from controller.market import Market
from controller.plant.file.load import parse_plant
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from controller.schedule.process import SolverProcess
from controller.series import Series
from controller.study.case import Case
from controller.study.loop import ClosedLoop
from controller.study.strategies import EQUAL_SHARE, OPTIMAL, Strategy, baseline_of
from controller.verification.periods import Interval
from controller.verification.saving import Verification, verify
from drivers.units import DAY_S
from tests.controller.verification.houses import wander
from tests.support import START_S, hybrid_plant

BASELINE_DAYS, REPORTING_DAYS = 3, 1
NOISE_PCT = 1.0
QUARTER_S = 900
COARSE = {"tracking": {"step_s": 60}, "schedule": {"step_min": 15, "horizon_steps": 8}}


class Metered(ClosedLoop):
    """Adds up each quarter hour twice: from the meters as the supervisor read them, and truly."""

    def quarters(self, case: Case) -> tuple[list[Interval], list[Interval]]:
        fuels, step_s = case.plant.fuels, case.plant.tracking.step_s
        points = ["steam_kg_s", *(fuel.meter for fuel in fuels)]
        read, totals = [], []
        for _ in self.run():
            own = [self._snapshot[boiler.name] for boiler in case.plant.boilers]
            read.append([step_s * sum(r[p].value for r in own if p in r) for p in points])
            totals.append(self._totals(fuels))
        true = np.diff([*totals, self._totals(fuels)], axis=0)

        def intervals(steps: np.ndarray) -> list[Interval]:
            sums = np.add.reduceat(steps, np.arange(0, len(steps), round(QUARTER_S / step_s)))
            starts_s = case.start_s + QUARTER_S * np.arange(len(sums))
            return [
                Interval(s, QUARTER_S, kg, dict(zip(fuels, fuel, strict=True)), case.tariff.at(s))
                for s, (kg, *fuel) in zip(starts_s, sums, strict=True)
            ]

        return intervals(np.array(read)), intervals(true)

    def decide(self, inputs: Inputs) -> Decision:
        self._snapshot = inputs.snapshot
        return super().decide(inputs)

    def _totals(self, fuels: tuple[Fuel, ...]) -> list[float]:
        totals = [boiler.totals for boiler in self.house.boilers.values()]
        return [sum(t.steam_kg for t in totals), *(sum(t.fuel[f] for t in totals) for f in fuels)]


class Trial(NamedTuple):
    seed: int
    plant: Plant
    before: Strategy
    after: Strategy
    found: Verification
    true_saving: float
    """In money."""


def gas_plant(rng: np.random.Generator) -> Plant:
    """Two to four boilers that differ in size, efficiency, no-load loss and bend."""
    boilers = []
    for number in range(1, rng.integers(3, 6)):
        full_kg_s, per_steam = rng.uniform(1.0, 2.5), rng.uniform(0.052, 0.058)
        idle, bend = rng.uniform(0.02, 0.06), rng.uniform(0.0, 0.06)
        parts = np.array([0.2, 0.6, 1.0])
        low, middle, full = per_steam * full_kg_s * (idle + parts * (1 - idle) + bend * parts**2)
        boilers.append(
            {
                "name": f"B{number}",
                "link": {"url": "modbus://127.0.0.1:15020", "unit": number},
                "efficiency": 0.05 / per_steam,
                "steam_min_kg_s": 0.2 * full_kg_s,
                "steam_max_kg_s": full_kg_s,
                "gas_at_min_kg_s": float(low),
                "gas_at_max_kg_s": float(full),
                "gas_curve_kg_s": [[0.6 * full_kg_s, float(middle)]],
                "steam_step_kg_s": 0.3 * full_kg_s,
                "gas_starting_kg_s": float(low),
                "running_cost_per_h": 2,
                "starting_cost_per_h": 10,
                "min_off_min": 15,
                "startup_min": 15,
                "min_on_min": 30,
            }
        )
    document = {
        "plant": {"name": "Synthetic", "timezone": "Europe/Berlin", "currency": "EUR"},
        "fuel": {"price_per_m3": 0.45, "density_kg_m3": 0.76},
        "header": {"link": {"url": "modbus://127.0.0.1:15020", "unit": 100}},
        "pressure": {"setpoint_bar": 10},
    }
    return parse_plant(document | COARSE | {"boiler": boilers}, "synthetic")


def wave(
    rng: np.random.Generator, start_s: float, days: int, step_s: int
) -> tuple[list, np.ndarray]:
    """A daily cycle and a wander, each of about one."""
    times_s = start_s + np.arange(0, days * DAY_S, step_s)
    daily = -np.cos(2 * np.pi * (times_s - START_S) / DAY_S)
    return times_s.tolist(), daily + 0.6 * wander(rng, len(times_s), np.exp(-step_s / 14_400))


def case_of(rng: np.random.Generator, plant: Plant, start_s: float, days: int, load: float) -> Case:
    times_s, shape = wave(rng, start_s, days, 300)
    fired_kg_s = sum(b.steam_max_kg_s for b in plant.boilers if b.fuel is Fuel.GAS)
    steam_kg_s = fired_kg_s * np.clip(load * (1 + 0.3 * shape), 0.12, 0.85)
    demand, market = Series(times_s, steam_kg_s.tolist(), start_s + days * DAY_S), Market()
    if plant.electricity:
        hours_s, shape = wave(rng, start_s, days + 2, 3600)
        market = Market(Series(hours_s, (50 + 30 * shape).tolist(), hours_s[-1] + 3600))
    seed = int(rng.integers(1 << 30))
    return Case(plant, demand, demand, demand.end_s, NOISE_PCT, seed, market=market)


def run(case: Case, strategy: Strategy) -> tuple[list[Interval], list[Interval]]:
    with ExitStack() as stack:
        scheduler = stack.enter_context(SolverProcess()) if strategy.needs_a_solver else None
        return Metered(case, strategy, scheduler).quarters(case)


def cost(intervals: list[Interval]) -> float:
    return sum(i.prices.of(fuel) * amount for i in intervals for fuel, amount in i.fuel.items())


def trial(seed: int) -> Trial:
    """Every fifth plant is the hybrid. Every third keeps its strategy, and so saves nothing."""
    rng = np.random.default_rng(seed)
    plant = hybrid_plant(**COARSE) if seed % 5 == 4 else gas_plant(rng)
    usual = baseline_of(plant)
    before, after = [(usual, usual), (usual, OPTIMAL), (EQUAL_SHARE, usual)][seed % 3]
    load = rng.uniform(0.35, 0.5)
    baseline = case_of(rng, plant, START_S, BASELINE_DAYS, load)
    reporting = case_of(rng, plant, baseline.end_s, REPORTING_DAYS, load * rng.uniform(0.8, 1.2))
    metered, true = run(reporting, after)
    otherwise = true if before is after else run(reporting, before)[1]
    found = verify(run(baseline, before)[0], metered, {fuel: plant.co2_kg(fuel) for fuel in Fuel})
    return Trial(seed, plant, before, after, found, cost(otherwise) - cost(true))


def row(done: Trial) -> list[str]:
    plant, found = done.plant, done.found
    kind = "hybrid" if plant.electricity else f"{len(plant.boilers)} on gas"
    cells = [str(done.seed), kind, done.before.name, done.after.name]
    if found.saving is None:
        return [*cells, "", "", "", found.why_not, "no"]
    money = found.saving.money
    true, saving, margin = map(money.pct, (done.true_saving, money.saving, money.margin))
    holds = "yes" if money.low <= done.true_saving <= money.high else "no"
    return [*cells, f"{true:+.2f}%", f"{saving:+.2f}%", f"±{margin:.2f}%", found.verdict, holds]


def main(first_seed: int = 0, runs: int = 20) -> None:
    rows = []
    for seed in range(first_seed, first_seed + runs):
        rows.append(row(trial(seed)))
        print(*rows[-1], file=sys.stderr)
    headings = ["Seed", "Plant", "Baseline", "Then", "True", "Found", "Margin", "Verdict", "Holds"]
    print_table([headings, *rows])
    print(f"The interval holds the truth in {Counter(r[-1] for r in rows)['yes']} of {runs} runs.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
