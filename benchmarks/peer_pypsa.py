"""Our planning problem as PyPSA's unit commitment, with steam in kg/s as its power."""

import logging

import linopy
import pypsa

from controller.schedule.problem import Problem, Unit
from controller.schedule.solver import SMALL_OPTIONS
from drivers.points import Mode

DIFFERENCES = (
    "PyPSA has no start-up time. A start is a lump cost there and lengthens the minimum off-time, "
    "so it needs no notice and can be called off. Nor does it get the header's limits. Both make "
    "its problem the easier one. It builds its model for each window, as its rolling horizon does."
)


class PypsaPlanner:
    """One network for all windows. Demand and the boilers' past are set anew for each."""

    def __init__(self, problem: Problem) -> None:
        pypsa.options.general.allow_network_requests = False
        pypsa.options.api.legacy_string_dtype = False
        linopy.options["semantics"] = "v1"  # For its sparse models, which build faster.
        for name in ("pypsa", "linopy"):
            logging.getLogger(name).setLevel(logging.ERROR)
        plant, step_s = problem.plant, problem.plant.schedule.step_s
        self._names = [boiler.name for boiler in plant.boilers]
        self._network = network = pypsa.Network()
        network.set_snapshots(range(len(problem.demand_kg_s)))
        network.add("Bus", "header")
        network.add("Load", "consumers", bus="header")
        gas_price = plant.fuel.price_per_kg * step_s
        for boiler, unit in zip(plant.boilers, problem.units, strict=True):
            running = boiler.running_cost_per_h * step_s / 3600
            starting = boiler.starting_cost_per_h * step_s / 3600
            network.add(
                "Generator",
                boiler.name,
                bus="header",
                committable=True,
                p_nom=unit.steam_max_kg_s,
                p_min_pu=unit.steam_min_kg_s / unit.steam_max_kg_s,
                marginal_cost=gas_price * boiler.fuel_curve.line.slope,
                stand_by_cost=gas_price * boiler.fuel_curve.line.idle_per_s + running,
                start_up_cost=unit.dwell.starting * (gas_price * boiler.starting_per_s + starting),
                min_up_time=unit.dwell.on,
                min_down_time=unit.dwell.off + unit.dwell.starting,
            )
        ample_kg_s = 10 * plant.capacity_kg_s
        penalty = plant.schedule.shortfall_cost_per_t * step_s / 1000
        network.add("Generator", "shortfall", bus="header", p_nom=ample_kg_s, marginal_cost=penalty)
        network.add("Generator", "surplus", bus="header", p_nom=ample_kg_s, sign=-1)

    def cost(self, problem: Problem) -> float:
        """Skips what `optimize` adds to building and solving: checks, duals and result tables."""
        network = self._network
        network.loads_t.p_set["consumers"] = problem.demand_kg_s
        past = [_steps_up_and_down(unit) for unit in problem.units]
        network.generators.loc[self._names, ["up_time_before", "down_time_before"]] = past
        model = network.optimize.create_model(
            consistency_check=False, include_objective_constant=False, sparse=True
        )
        _, ended = model.solve(
            "highs", io_api="direct", set_names=False, mip_rel_gap=problem.gap, **SMALL_OPTIONS
        )
        if ended != "optimal" or model.objective.value is None:
            raise RuntimeError(f"PyPSA reports {ended}")
        return float(model.objective.value)


def _steps_up_and_down(unit: Unit) -> tuple[int, int]:
    """A past that leaves the boiler bound for as long as it is."""
    if unit.mode is Mode.ON:
        return unit.dwell.on - unit.hold_steps, 0
    starting = unit.dwell.starting if unit.mode is Mode.STARTING else 0
    return 0, unit.dwell.off + starting - unit.hold_steps
