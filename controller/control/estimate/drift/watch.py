"""Drift's part in the estimate: each scan's readings go into blocks, and each block into a fit."""

from collections.abc import Mapping
from typing import NamedTuple

from controller.control.alarm_table import DRIFT_ALARMS, findings
from controller.control.estimate.drift.blocks import Block, Flows, flows_of, is_settled
from controller.control.estimate.drift.learnt import Learnt, published
from controller.control.state.boiler import BoilerState
from controller.control.state.drift import Suspect
from controller.control.state.plant import PlantState
from controller.plant.boiler import Boiler
from controller.plant.drift import Excess
from controller.plant.fuel import Fuel
from controller.plant.schema import Plant
from drivers.units import DAY_S


class DriftMemory(NamedTuple):
    learnt: Mapping[str, Mapping[Fuel, Learnt]] = {}
    """A dual-fuel burner has a meter, and so a fit, for each fuel."""
    blocks: Mapping[str, Block] = {}

    def of(self, boiler: Boiler) -> Learnt | None:
        """It is learnt anew once an edit has changed the curve that it was measured against."""
        learnt = self.learnt.get(boiler.name, {}).get(boiler.fuel)
        return learnt if learnt and learnt.design == boiler.fuel_curve.design else None

    def serviced(self, boiler: str) -> "DriftMemory":
        fresh = {fuel: old.serviced() for fuel, old in self.learnt.get(boiler, {}).items()}
        return DriftMemory({**self.learnt, boiler: fresh}, {**self.blocks, boiler: Block()})

    def excesses(self, plant: Plant) -> dict[str, Excess]:
        """What costs go by.

        It is all the boilers' or none's. Were only the worst one's counted, a change that they all
        share, as of the gas, would seem to be its own.
        """
        if not any(each.off_its_curve for of in self.learnt.values() for each in of.values()):
            return {}
        learnt = [(boiler, found) for boiler in plant.boilers if (found := self.of(boiler))]
        if not any(found.off_its_curve for _, found in learnt):
            return {}
        return {boiler.name: found.counted for boiler, found in learnt}


def watch(state: PlantState, memory: DriftMemory) -> tuple[PlantState, DriftMemory]:
    """The state comes back with each boiler's drift, and the alarms of it."""
    found = [memory.of(boiler.spec) for boiler in state.boilers]
    given_kg_s = list(map(_given_kg_s, state.boilers, found))
    total_kg_s = None if None in given_kg_s else sum(filter(None, given_kg_s))
    blocks, learnt, header_kg_s = {}, memory.learnt, _delivered_kg_s(state)
    for index, boiler in enumerate(state.boilers):
        if not is_settled(boiler):
            continue
        supply_kg_s = _supply_kg_s(total_kg_s, given_kg_s[index], boiler)
        flows = flows_of(boiler, supply_kg_s, header_kg_s)
        spec, bar = boiler.spec, boiler.report.values.get("pressure_bar")
        bar = state.header.pressure_bar if bar is None and boiler.storage_kg_bar else bar
        block = memory.blocks.get(spec.name, Block()).after(flows, bar, spec, state.elapsed_s)
        if means := block.finished(spec):
            found[index] = new = _taught(state, spec, means, block.length_s, memory)
            learnt = {**learnt, spec.name: {**learnt.get(spec.name, {}), spec.fuel: new}}
            block = block.next
        blocks[spec.name] = block
    boilers = tuple(map(_with_its_drift, state.boilers, found))
    return state._replace(boilers=boilers), DriftMemory(learnt, blocks)


def _taught(
    state: PlantState, boiler: Boiler, means: Flows, length_s: float, memory: DriftMemory
) -> Learnt:
    setup, curve, now_s = state.setup, boiler.fuel_curve, state.time_s
    others = (
        b for b in setup.plant.boilers if b is not boiler and not _steam_is_suspect(memory.of(b))
    )
    flows = (memory.blocks.get(other.name, Block()).means for other in others)
    others_kg_s = [each.lack_kg_s for each in flows if each]
    learnt = memory.of(boiler) or Learnt(curve.design)
    learnt = learnt.after(means, length_s, curve, now_s, others_kg_s)
    price = setup.tariff.over(now_s, now_s + DAY_S).of(boiler.fuel)
    return learnt.concluded(curve, setup.plant, price)


def _delivered_kg_s(state: PlantState) -> float | None:
    """With no pressure to hold, the header's meter may show more demand than can be served."""
    flow_kg_s = state.header.balance.flow_kg_s
    if flow_kg_s is None or state.header.pressure or not state.was_commanding:
        return flow_kg_s
    return min(flow_kg_s, sum(boiler.supply_kg_s for boiler in state.boilers))


def _steam_is_suspect(learnt: Learnt | None) -> bool:
    return learnt is not None and learnt.check.suspect is Suspect.STEAM


def _given_kg_s(boiler: BoilerState, learnt: Learnt | None) -> float | None:
    """To the header. Where its steam meter is suspect, that must not be laid to another's."""
    if boiler.report.is_off:
        return 0.0
    if _steam_is_suspect(learnt):
        return boiler.report.by_fuel_kg_s
    return boiler.balance.steam_kg_s if boiler.balance.measured else None


def _supply_kg_s(
    total_kg_s: float | None, own_kg_s: float | None, boiler: BoilerState
) -> float | None:
    """With this boiler's steam by its own meter, and None unless every boiler's is known."""
    if total_kg_s is None or own_kg_s is None:
        return None
    return total_kg_s - own_kg_s + boiler.balance.steam_kg_s


def _with_its_drift(boiler: BoilerState, learnt: Learnt | None) -> BoilerState:
    if learnt is None:
        return boiler
    boiler = boiler._replace(drift=published(learnt, boiler.spec.fuel_curve))
    found = findings(DRIFT_ALARMS, boiler)
    return boiler._replace(alarms={**boiler.alarms, **found}) if found else boiler
