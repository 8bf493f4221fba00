"""`make paper`: our simulated figures for each of the paper's results, beside its own."""

import os
import time
from statistics import mean

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks import experiments
from benchmarks.experiments import C_MPC, DISPATCHED, ETA_OPT, NO_HL, Run
from controller.cli.terminal import print_table
from controller.plant.boiler import Dynamics
from controller.plant.fit import fit_model, fit_percent
from controller.plant.schema import Plant
from controller.schedule import formulation
from controller.schedule.problem import whole_file_problem
from controller.schedule.process import SolverProcess
from controller.schedule.solver import PlanSolver
from controller.series import Series
from controller.study.case import Case
from controller.study.paper.scheme import CentralGasTracker, GasTracker, GasTube
from controller.study.simulated import step_test
from controller.study.strategies import OPTIMAL, PAPER
from controller.tracking.dispatch_limits import DispatchLimits, Role
from controller.tracking.reference import mismatch_kg_s, reference_response
from controller.tracking.sharing import Sharing
from controller.tracking.tracker import Tracker
from controller.tracking.tube import Tube
from drivers.points import Mode

SEEDS = range(5)


def heading(text: str) -> None:
    print(f"\n{text}\n{'-' * len(text)}")


def maintenance_test(scheduler: SolverProcess) -> None:
    heading("Test 1: B3 out from minute 50 to 80")
    case = experiments.maintenance_case()
    runs = {s.name: experiments.run(case, s, scheduler) for s in (NO_HL, ETA_OPT, PAPER, OPTIMAL)}
    rows = [["Strategy", "Cost EUR", "Of NO HL", "Unserved t", "Starts, at minute"]]
    for name, run in runs.items():
        cost, unserved_t = run.summary.cost, run.summary.unserved_t
        ratio = cost / runs[NO_HL.name].summary.cost
        rows.append([name, f"{cost:,.2f}", f"{ratio:.3f}", f"{unserved_t:.3f}", starts(case, run)])
    print_table(rows)


def starts(case: Case, run: Run) -> str:
    fired = np.vstack(
        [[b.name in (case.on or ()) for b in case.plant.boilers], run.modes != Mode.OFF]
    )
    called = np.argwhere(fired[1:] & ~fired[:-1] & (run.modes == Mode.STARTING))
    step_min = case.plant.tracking.step_s / 60
    return ", ".join(f"{case.plant.boilers[i].name} {row * step_min:g}" for row, i in called)


def noise_test(scheduler: SolverProcess) -> None:
    heading(f"Test 2: noisy demand, mean of {len(SEEDS)} seeds")
    published = {NO_HL: (1.0, 2.30), PAPER: (0.78, 3.09), ETA_OPT: (0.80, 3.48), C_MPC: (None, 1.0)}
    runs = {
        strategy: [
            experiments.run(experiments.noisy_case(seed), strategy, scheduler) for seed in SEEDS
        ]
        for strategy in (*published, DISPATCHED, OPTIMAL)
    }
    cost = {s: mean(run.summary.cost for run in them) for s, them in runs.items()}
    gas = {s: mean(run.squared_gas_error for run in them) for s, them in runs.items()}
    late = {s: mean(run.squared_late_gas_error for run in them) for s, them in runs.items()}
    steam = {s: mean(run.squared_steam_error for run in them) for s, them in runs.items()}
    print("Cost is a part of NO HL's, squared gas error of C-MPC's, and steam error of paper's.")
    rows = [["Strategy", "Cost", "(paper)", "Gas", "(paper)", "Gas a step later", "Steam"]]
    for s in runs:
        their_cost, their_gas = published.get(s, (None, None))
        costs = [cost[s] / cost[NO_HL], their_cost]
        errors = [gas[s] / gas[C_MPC], their_gas, late[s] / late[C_MPC], steam[s] / steam[PAPER]]
        rows.append([s.name, *("" if x is None else f"{x:.2f}" for x in costs + errors)])
    print_table(rows)
    pairs = zip(runs[DISPATCHED], runs[C_MPC], strict=True)
    differing = sum(int((a.modes != b.modes).any(axis=1).sum()) for a, b in pairs)
    print(f"Steps in which economic dispatch and C-MPC had different boilers on: {differing}.")
    extra = [f"{minute:g}" for minute in runs[PAPER][0].plans_min if minute % 10]
    print(f"New plans on a bias, at minute: {', '.join(extra)} (paper: 102.5).")


def models(plant: Plant) -> None:
    heading("Fitted models against the reference model")
    step_s = plant.tracking.step_s
    fits = [fit_model(*step_test(boiler, step_s), step_s) for boiler in plant.boilers]
    boilers = [
        boiler.model_copy(update={"dynamics": Dynamics(b=fit.response.b, f=fit.response.f)})
        for boiler, fit in zip(plant.boilers, fits, strict=True)
    ]
    reference = reference_response(plant.model_copy(update={"boilers": boilers}))
    times_s = step_s * np.arange(1, 6, dtype=float)
    rows = [
        ["Boiler", "Fit %", "Gain", "Fuel curve", *(f"{t:g} s" for t in times_s), "Mismatch kg/s"]
    ]
    for boiler, fit in zip(boilers, fits, strict=True):
        percent = fit_percent(fit, *step_test(boiler, step_s, seed=1))
        gains = (f"{gain:.4f}" for gain in (fit.gas_per_steam, boiler.fuel_curve.line.slope))
        covered = (f"{part:.2%}" for part in fit.response.after_a_step(times_s))
        rows.append(
            [
                boiler.name,
                f"{percent:.2f}",
                *gains,
                *covered,
                f"{mismatch_kg_s(boiler, reference):.1e}",
            ]
        )
    rows.append(
        ["Reference", "", "", "", *(f"{p:.2%}" for p in reference.after_a_step(times_s)), ""]
    )
    print_table(rows)

    heading("The disturbance bound")
    total = sum(mismatch_kg_s(boiler, reference) for boiler in boilers)
    print(f"Worst mismatch of the five together: {total:.1e} kg/s (paper: 1e-3).")
    gain = mean(boiler.fuel_curve.line.slope for boiler in boilers)
    print(f"A bound w costs {Tube(reference).gas_margin:.1f} w of gas range with K = 0,")
    steam_margin = GasTube(reference).steam_margin / gain
    print(f"and {steam_margin:.1f} w of steam range with the LQR gain.")


def complexity(case: Case) -> None:
    heading("Complexity: variables, and mean (most) CPU time in ms")
    rows = [["Boilers", "Ensemble MPC", "", "Central MPC", "", "Schedule", ""]]
    for copies in (1, 2, 3):
        plant = case.plant.model_copy(update={"boilers": case.plant.boilers * copies})
        header = plant.header.model_copy(
            update={"steam_max_kg_s": 6.0 * copies, "gas_max_kg_s": 4.22 * copies}
        )
        plant = plant.model_copy(update={"header": header})
        demand_kg_s = copies * np.array(case.demand.values)
        ensemble, central = GasTracker(plant, Sharing), CentralGasTracker(plant, Sharing)
        cells = [str(ensemble.mpc.variables), tracking_cost(plant, ensemble, demand_kg_s)]
        cells += [str(central.central.variables), tracking_cost(plant, central, demand_kg_s)]
        rows.append([str(5 * copies), *cells, *planning_cost(plant, demand_kg_s[::20])])
    print_table(rows)
    print(
        "Paper: 14 variables and 160 ms; 51 to 151 and 140 to 200 ms; 500 to 1,500 and 3 to 21 s."
    )


def tracking_cost(plant: Plant, tracker: Tracker, demand_kg_s: np.ndarray) -> str:
    count, model, times_s = len(plant.boilers), tracker.at_rest, []
    steam_kg_s = np.full(count, demand_kg_s[0] / count)
    for total_kg_s in demand_kg_s:
        limits = DispatchLimits(
            np.full(count, Role.FREE), steam_kg_s, steam_kg_s - 0.4, steam_kg_s + 0.4
        )
        began_s = time.process_time()
        model, _ = tracker.allocate(model, total_kg_s, limits)
        model = tracker.ensemble.advanced(model, np.full(count, np.nan))
        steam_kg_s = model.loads_kg_s
        times_s.append(time.process_time() - began_s)
    return milliseconds(times_s)


def planning_cost(plant: Plant, demand_kg_s: np.ndarray) -> tuple[str, str]:
    solver, times_s = PlanSolver(), []
    for shift in range(len(demand_kg_s)):
        window = Series(
            [600.0 * n for n in range(11)], np.roll(demand_kg_s, -shift)[:11].tolist(), 6600.0
        )
        problem = whole_file_problem(plant, window, on=("B1", "B2", "B3"))
        began_s = time.process_time()
        solver.solve(problem, 60)
        times_s.append(time.process_time() - began_s)
    return str(formulation.build(problem).nvariables()), milliseconds(times_s)


def milliseconds(times_s: list[float]) -> str:
    return f"{1000 * mean(times_s):.1f} ({1000 * max(times_s):.1f})"


def main() -> None:
    print("All figures are simulated, on synthetic demand. docs/paper.md explains the differences.")
    with SolverProcess() as scheduler:
        maintenance_test(scheduler)
        noise_test(scheduler)
    case = experiments.noisy_case(0)
    models(case.plant)
    complexity(case)


if __name__ == "__main__":
    main()
