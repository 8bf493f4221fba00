"""A hybrid plant without its electric boilers, to show what those save."""

from dataclasses import replace

from controller.plant.fuel import Fuel
from controller.plant.risk import risk_cost_per_t
from controller.plant.schema import Plant
from controller.study.case import Case

GAS_ALONE = "gas-alone"


def is_hybrid(plant: Plant) -> bool:
    return Fuel.ELECTRICITY in plant.fuels and len(plant.fuels) > 1


def fuels_alone(plant: Plant) -> str:
    """Such as "gas alone"."""
    return f"{' and '.join(fuel for fuel in plant.fuels if fuel is not Fuel.ELECTRICITY)} alone"


def without_electric_boilers(case: Case) -> Case:
    """Their outages, rules and faults go with them. Lost steam keeps its price."""
    plant, rules = case.plant, case.plant.rules
    gone = {boiler.name for boiler in plant.boilers if boiler.fuel is Fuel.ELECTRICITY}
    named = {
        "must_run": tuple(name for name in rules.must_run if name not in gone),
        "keep_warm": tuple(name for name in rules.keep_warm if name not in gone),
        "hours_before": {name: h for name, h in rules.hours_before.items() if name not in gone},
    }
    tables = {
        "boilers": tuple(boiler for boiler in plant.boilers if boiler.name not in gone),
        "outages": tuple(outage for outage in plant.outages if outage.boiler not in gone),
        "rules": rules.model_copy(update=named),
        "schedule": plant.schedule.model_copy(update={"risk_cost_per_t": risk_cost_per_t(plant)}),
    }
    events = tuple(event for event in case.scenario.events if event.boiler not in gone)
    scenario = case.scenario.model_copy(update={"events": events})
    return replace(case, plant=plant.model_copy(update=tables), scenario=scenario)
