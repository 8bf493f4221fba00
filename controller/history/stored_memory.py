"""The core's memory to and from its stored format. Fields of the same name are simply copied."""

from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, TypeAdapter

from controller.control.alarm_table import ALARMS
from controller.control.annunciator import AlarmState
from controller.control.commit.cover import Allowed
from controller.control.commit.day_plan import DayAsked
from controller.control.commit.stage import CommitMemory
from controller.control.commit.staging import Staging
from controller.control.dispatch.stage import DispatchMemory
from controller.control.estimate.balance_memory import BalanceMemory
from controller.control.estimate.drift.watch import DriftMemory
from controller.control.estimate.production import ProductionMemory
from controller.control.estimate.stage import EstimateMemory
from controller.control.estimate.supervisor import SupervisorMemory
from controller.control.estimate.supplies import OtherLoad
from controller.control.memory import Memory
from controller.control.state.balance import BoilerBalance
from controller.control.state.boiler import BoilerRecord, BoilerReport, Flame, Pulse
from controller.control.state.command import InForce, StandingCommand
from controller.control.state.demand_trend import DemandTrend, Sample
from controller.control.state.pressure import Observer, Stillness
from controller.history.memory_format import (
    StoredBoiler,
    StoredDemand,
    StoredMemory,
    StoredModel,
    StoredTracker,
)
from controller.tracking.ensemble import EnsembleState

_Live = TypeVar("_Live", bound=tuple[Any, ...])
_BALANCE, _DRIFT = TypeAdapter(BalanceMemory), TypeAdapter(DriftMemory)


def memory_as_json(memory: Memory) -> str:
    estimate, commit, dispatch, guard, alarms = memory
    stations = {
        name: {
            **boiler.record._asdict(),
            "watch": boiler.report,
            "guard": guard.commands.get(name, StandingCommand())._asdict()
            | {"barred_until_s": boiler.record.barred_until_s},
            "balance": boiler.balance,
            "drift_kg_s": dispatch.drift_kg_s.get(name, 0.0),
        }
        for name, boiler in estimate.boilers.items()
    }
    outlook = StoredDemand(
        samples=estimate.trend.samples,
        planned_for_kg_s=commit.allowed.unforeseen_kg_s,
        planned_change_kg_s=commit.allowed.change_kg_s,
        peak_kg_s=commit.allowed.peak_kg_s,
        surprised_s=commit.surprised_s,
        revised_s=estimate.revised_s,
    )
    content = {
        **estimate._asdict(),
        **commit._asdict(),
        "stations": stations,
        "supply_kg_s": guard.supply_kg_s,
        "header": estimate.pulse,
        "pressure": estimate.observer,
        "outlook": outlook,
        "tracker": dispatch.model and _stored_tracker(dispatch.model),
        "tracking": dispatch.status,
        "burning": dispatch.burning,
        "alarms": alarms,
    }
    return StoredMemory.model_validate(content).model_dump_json()


def memory_from_json(text: str | bytes) -> Memory:
    """Raises `ValueError` where it cannot be read. Alarms that we no longer have are left out."""
    whole = StoredMemory.model_validate_json(text)
    stations, outlook, pressure = whole.stations, whole.outlook, whole.pressure
    estimate = _live(
        EstimateMemory,
        whole,
        boilers={name: _supervisor(station) for name, station in stations.items()},
        pulse=_live(Pulse, whole.header),
        observer=_live(
            Observer, pressure, still=pressure.still and _live(Stillness, pressure.still)
        ),
        balance=_BALANCE.validate_python(whole.balance.model_dump()),
        # Each sample's forecast is looked up anew, as the file may have changed.
        trend=DemandTrend(samples=tuple(Sample(*sample[:2]) for sample in outlook.samples)),
        revised_s=outlook.revised_s,
        production=_live(ProductionMemory, whole.production),
        other_load=_live(OtherLoad, whole.other_load),
        drift=_DRIFT.validate_python(whole.drift.model_dump()),
    )
    commit = _live(
        CommitMemory,
        whole,
        staging=whole.staging and _live(Staging, whole.staging),
        surprised_s=outlook.surprised_s,
        day=_live(DayAsked, whole.day),
        allowed=Allowed(outlook.planned_for_kg_s, outlook.planned_change_kg_s, outlook.peak_kg_s),
    )
    drift_kg_s = {name: station.drift_kg_s for name, station in stations.items()}
    model = _ensemble(whole.tracker) if whole.tracker else None
    commands = {name: _live(StandingCommand, station.guard) for name, station in stations.items()}
    return Memory(
        estimate,
        commit,
        DispatchMemory(drift_kg_s, model, whole.tracking, whole.burning),
        InForce(commands, whole.supply_kg_s),
        tuple(_live(AlarmState, alarm) for alarm in whole.alarms if alarm.key in ALARMS),
    )


def _live(kind: type[_Live], part: BaseModel, **others: object) -> _Live:
    names: tuple[str, ...] = kind._fields  # type: ignore[attr-defined]
    return kind(**{name: value for name, value in part if name in names} | others)


def _supervisor(station: StoredBoiler) -> SupervisorMemory:
    conditions = tuple(key for key in station.conditions if key in ALARMS)
    return SupervisorMemory(
        _live(
            BoilerReport,
            station.watch,
            pulse=_live(Pulse, station.watch.pulse),
            flame=_live(Flame, station.watch.flame),
        ),
        _live(
            BoilerRecord,
            station,
            conditions=conditions,
            barred_until_s=station.guard.barred_until_s,
        ),
        _live(BoilerBalance, station.balance) if station.balance else None,
    )


def _stored_tracker(now: EnsembleState) -> StoredTracker:
    model = StoredModel(
        on=now.on.tolist(),
        states=now.states.tolist(),
        changes=now.changes.tolist(),
        disturbance_kg_s=now.disturbance_kg_s,
    )
    return StoredTracker(model=model, loads_kg_s=now.loads_kg_s.tolist(), design=now.design)


def _ensemble(tracker: StoredTracker) -> EnsembleState:
    """Without its drift, which is kept for each boiler."""
    model, loads_kg_s = tracker.model, np.array(tracker.loads_kg_s)
    arrays = np.array(model.on), loads_kg_s, np.array(model.states), np.array(model.changes)
    return EnsembleState(tracker.design, *arrays, model.disturbance_kg_s, np.zeros_like(loads_kg_s))
