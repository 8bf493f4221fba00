"""The boilers' learnt fuel curves, as the status gives them."""

from controller.control.state.boiler import BoilerState
from controller.control.state.plant import PlantState
from controller.operations.schema import DriftStatus
from drivers.units import DAY_S

_WORTH_A_WORD = 0.01


def drift_status(state: PlantState, boiler: BoilerState) -> DriftStatus | None:
    if (drift := boiler.drift) is None or drift.suspect or not drift.steady_s:
        return None
    setup = state.setup
    return DriftStatus(
        excess_pct=100 * drift.excess.value,
        within_pct=100 * drift.excess.within,
        load_kg_s=drift.load_kg_s,
        cost_per_day=drift.excess_per_s * DAY_S * state.prices.of(boiler.spec.fuel),
        at_low_fire_pct=100 * drift.at_low_fire.value,
        at_low_fire_within_pct=100 * drift.at_low_fire.within,
        at_full_fire_pct=100 * drift.at_full_fire.value,
        at_full_fire_within_pct=100 * drift.at_full_fire.within,
        ceiling_kg_s=drift.ceiling_kg_s.value,
        ceiling_within_kg_s=drift.ceiling_kg_s.within,
        steady_h=drift.steady_s / 3600,
        learnt=setup.plant.local_time(drift.learnt_s),
        planned_on=setup.as_planned is not setup.plant and boiler.name in setup.excesses,
    )


def learnt_curves(state: PlantState) -> list[str]:
    """A note for the plan, which may otherwise seem to pass over the best boiler."""
    pairs = zip(state.setup.as_planned.boilers, state.setup.plant.boilers, strict=True)
    parts = {new.name: new.full_fire_per_s / old.full_fire_per_s - 1 for new, old in pairs}
    off = [
        f"{name} {100 * part:+.0f}%" for name, part in parts.items() if abs(part) > _WORTH_A_WORD
    ]
    note = f"Plans count on the fuel that is learnt from the meters: {', '.join(off)}."
    return [note] if off else []
