"""The format of the core's memory in the history, as JSON.

These names are stored, so they stay whatever the core calls its own. A key that is missing has its
default, and one that is unknown is passed over, so a memory of any release can be read.
"""

from pydantic import AliasChoices, BaseModel, ConfigDict, Field

from controller.control.orders import Override
from controller.control.state.drift import Suspect
from controller.control.times import NEVER_S
from controller.plant.fuel import Fuel
from controller.schedule.premises import Premises
from controller.schedule.problem import Step
from controller.tracking.mpc import Status
from drivers.points import Mode


class _Stored(BaseModel):
    model_config = ConfigDict(
        frozen=True, from_attributes=True, serialize_by_alias=True, ser_json_inf_nan="constants"
    )


class StoredPulse(_Stored):
    value: float | None = Field(
        default=None, validation_alias=AliasChoices("value", "count"), serialization_alias="count"
    )
    moved_s: float = NEVER_S


class StoredFlame(_Stored):
    lit_s: float = NEVER_S
    due_s: float | None = None
    relit_s: float = NEVER_S


class StoredReport(_Stored):
    mode: Mode | None = None
    since_s: float = NEVER_S
    steam_kg_s: float | None = None
    answers: bool = False
    pulse: StoredPulse = StoredPulse()
    flame: StoredFlame = StoredFlame()
    held_kg_s: float | None = None


class StoredGuard(_Stored):
    """Its standing command, and any bar."""

    run: bool = False
    setpoint_kg_s: float = 0.0
    run_changed_s: float = NEVER_S
    awaited: bool = False
    forced_s: float = NEVER_S
    matched_s: float = NEVER_S
    frozen_until_s: float = NEVER_S
    barred_until_s: float = NEVER_S
    delivered: bool = True
    superseded: tuple[tuple[float, float], ...] = ()
    standby: bool = False
    pressure_bar: float | None = None


class StoredPart(_Stored):
    """Its part in the last steam balance."""

    steam_kg_s: float
    measured: bool
    making_kg_s: float
    per_fire: float
    ceiling_kg_s: float
    firm_kg_s: float
    stopped: bool = False
    meter_doubted: bool = False
    capacity_lost: bool = False


class StoredBoiler(_Stored):
    watch: StoredReport = StoredReport()
    guard: StoredGuard = StoredGuard()
    balance: StoredPart | None = None
    drift_kg_s: float = 0.0
    read_s: float = NEVER_S
    heard_s: float = NEVER_S
    available_s: float = NEVER_S
    conditions: tuple[str, ...] = ("silent",)
    dropped_out: bool = False
    astray_since_s: float | None = None
    surprised_s: float = NEVER_S
    retiring: bool = False
    starts_s: tuple[float, ...] = ()
    on_s: float = 0.0
    warm_until_s: float = NEVER_S
    standby_s: float = NEVER_S
    working_bar: float = 0.0
    trim_bar: float = 0.0
    fuel: Fuel | None = None
    excess: float = 0.0
    counted_excess: float = 0.0


class StoredStill(_Stored):
    bar: float
    drawn_kg_s: float
    unseen_bar: float = 0.0


class StoredPressure(_Stored):
    read_s: float = NEVER_S
    missed_s: float = NEVER_S
    lost: bool = False
    doubted_bar: float | None = None
    still: StoredStill | None = None
    digit_bar: float | None = None
    estimate_bar: float | None = None
    drawn_kg_s: float = 0.0
    shortfall_of_fire_kg_s: float = 0.0
    metered_kg_s: float | None = None
    high_since_s: float | None = None
    setpoint_bar: float | None = None
    delay_s: float = 0.0


class StoredMeter(_Stored):
    excess_kg_s: float = 0.0
    doubted: bool = False
    contrary_s: float = 0.0


class StoredYield(_Stored):
    learnt: float = 1.0
    counted: float = 1.0
    low: bool = False
    fire_kg_s: float = 0.0
    made_kg_s: float = 0.0


class StoredLearnt(_Stored):
    """What the steam balance has found of one boiler."""

    design: tuple[float, ...] = ()
    meter: StoredMeter = StoredMeter()
    fire_yield: StoredYield = StoredYield()
    making_kg_s: float = 0.0
    carried_kg_s: float = 0.0
    stopped: bool = False
    usual_bar: float | None = None
    sagged: bool = False


class StoredBalance(_Stored):
    time_s: float | None = None
    flow_kg_s: float | None = None
    pressure_bar: float | None = None
    slope_bar_s: float = 0.0
    meter: StoredMeter = StoredMeter()
    header_yield: StoredYield = StoredYield()
    silence_kg: float = 0.0
    lag_s: float = 0.0
    since_upset_s: float = 1e9
    boilers: dict[str, StoredLearnt] = {}


class StoredExcess(_Stored):
    of_fuel: float = 0.0
    standing: float = 0.0


class StoredFit(_Stored):
    excess: StoredExcess
    of_fuel_variance: float
    covariance: float
    standing_variance: float
    strays: int = 0


class StoredReference(_Stored):
    ratio: float = 1.0
    blocks: int = 0


class StoredCrossCheck(_Stored):
    fuel_to_firing: tuple[StoredReference, ...]
    header_to_supply: StoredReference = StoredReference()
    suspect: Suspect | None = None
    contrary: int = 0
    still: tuple[float, float] = (0.0, 0.0)
    unchecked: tuple[Suspect, ...] = ()


class StoredAnnounced(_Stored):
    excess: tuple[float, float]
    fire: float
    cost_per_day: float
    currency: str
    unchecked: tuple[Suspect, ...] = ()


class StoredCurve(_Stored):
    """What has been learnt of one boiler on one fuel."""

    design: tuple[float, ...]
    fit: StoredFit
    check: StoredCrossCheck
    learnt_s: float = NEVER_S
    steady_s: float = 0.0
    load_kg_s: float = 0.0
    full_fire: float = 1.0
    counted: StoredExcess = StoredExcess()
    off_its_curve: bool = False
    announced: StoredAnnounced | None = None
    held_s: float = 0.0


class StoredFlows(_Stored):
    steam_kg_s: float
    by_fuel_kg_s: float
    by_firing_kg_s: float | None
    supply_kg_s: float | None
    header_kg_s: float | None


class StoredBlock(_Stored):
    design: tuple[float, ...] = ()
    length_s: float = 0.0
    means: StoredFlows | None = None
    first_bar: float | None = None
    last_bar: float | None = None
    unread_s: float = 0.0
    lack_kg_s: float = 0.0
    swing_kg_s: float = 0.0


class StoredDrift(_Stored):
    learnt: dict[str, dict[Fuel, StoredCurve]] = {}
    blocks: dict[str, StoredBlock] = {}


class StoredDemand(_Stored):
    """The recent demand, and what the last plan allowed for."""

    samples: tuple[tuple[float, float, float | None], ...] = ()
    planned_for_kg_s: float = 0.0
    planned_change_kg_s: float = 0.0
    peak_kg_s: float = 0.0
    surprised_s: float = NEVER_S
    revised_s: float = NEVER_S


class StoredProduction(_Stored):
    shut_down: bool | None = None
    busy_kg_s: float = 0.0
    busy_s: float = NEVER_S
    ordered_s: float = NEVER_S


class StoredOtherLoad(_Stored):
    counted_kw: float = 0.0
    peak_kw: float = 0.0
    since_s: float = NEVER_S


class StoredStaging(_Stored):
    order: tuple[str, ...] = ()
    stage: int = 0
    begun: bool = False
    urge: int = 0
    urge_since_s: float = NEVER_S
    ranking: tuple[str, ...] = ()


class StoredDayAsked(_Stored):
    time_s: float = NEVER_S
    on: Premises | None = None


class StoredModel(_Stored):
    on: list[bool]
    states: list[list[float]]
    changes: list[list[float]]
    disturbance_kg_s: float


class StoredTracker(_Stored):
    model: StoredModel
    loads_kg_s: list[float]
    design: tuple[float, ...]


class StoredAlarm(_Stored):
    key: str
    boiler: str | None
    holds: bool
    since_s: float
    raised: bool = False
    cause: str | None = ""


class StoredMemory(_Stored):
    time_s: float = NEVER_S
    commanding: bool = False
    next_tracking_s: float = NEVER_S
    stations: dict[str, StoredBoiler] = {}
    supply_kg_s: float = 0.0
    header: StoredPulse = StoredPulse()
    pressure: StoredPressure = StoredPressure()
    balance: StoredBalance = StoredBalance()
    outlook: StoredDemand = StoredDemand()
    usual_kg_s: float | None = None
    production: StoredProduction = StoredProduction()
    other_load: StoredOtherLoad = StoredOtherLoad()
    drift: StoredDrift = StoredDrift()
    step: Step | None = None
    staging: StoredStaging | None = None
    short_since_s: float | None = None
    next_plan_s: float = NEVER_S
    asked_s: float = NEVER_S
    asked_on: Premises | None = None
    orders: tuple[Override, ...] | None = None
    day: StoredDayAsked = StoredDayAsked()
    tracker: StoredTracker | None = None
    tracking: Status = Status.IN_TUBE
    burning: tuple[int, ...] = ()
    alarms: tuple[StoredAlarm, ...] = ()
