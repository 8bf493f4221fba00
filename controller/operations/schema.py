"""The service's state after a scan, as the console, the API and SCADA show it.

These names are public interface. Flows are in kg/s and pressures are absolute, whatever `units`
says; a value that is not known is None, and never zero.
"""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from controller.control.orders import Action
from controller.plant.boiler import CommandName
from controller.plant.fuel import Fuel

ModeName = Literal["off", "starting", "on", "locked_out", "standby"]
Meter = Literal["steam_kg_s", "gas_kg_s", "pressure_bar", "firing_pct", "oil_kg_s", "power_kw"]


class Shown(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class ShownUnit(Shown):
    """To show a value in this unit, subtract `offset` and divide by `factor`."""

    name: str
    factor: float
    offset: float
    decimals: int

    def number(self, value: float) -> str:
        return f"{(value - self.offset) / self.factor:z,.{self.decimals}f}"

    def rounded(self, value: float) -> float:
        """In this unit, as it is shown."""
        return round((value - self.offset) / self.factor, self.decimals)

    def text(self, value: float) -> str:
        return f"{self.number(value)} {self.name}"


class Units(Shown):
    steam: ShownUnit
    gas: ShownUnit
    pressure: ShownUnit
    currency: str
    oil: ShownUnit | None = None
    """With `power`, only in a plant that takes it. Power is in kW, whatever this says."""
    power: ShownUnit | None = None

    def fuel(self, fuel: Fuel) -> ShownUnit:
        unit = {Fuel.GAS: self.gas, Fuel.OIL: self.oil, Fuel.ELECTRICITY: self.power}[fuel]
        assert unit, "the plant takes no such fuel"
        return unit


class Verdict(Shown):
    """Whether steam is safe, in one sentence."""

    level: Literal["safe", "watch", "at_risk"]
    text: str


class Abnormal(Shown):
    severity: Literal["high", "medium"]
    note: str
    """What is wrong, in a few words."""


class Gauges(Shown):
    """The header's readings that are abnormal. The verdict follows from them."""

    demand: Abnormal | None = None
    supply: Abnormal | None = None
    reserve: Abnormal | None = None
    pressure: Abnormal | None = None


class Control(Shown):
    mode: Literal["controlling", "advising", "local"]
    """`local`: the supervisor would control, but has had to hand the boilers back."""
    advise_only: bool
    """The service was started with `--advise`, and cannot be switched to control."""
    fallbacks: tuple[str, ...]
    """What stands in for normal control at the moment."""


class HeaderStatus(Shown):
    demand_kg_s: float | None
    demand_source: Literal["meter", "pressure", "estimate", "unknown"]
    supply_kg_s: float | None
    supply_estimated: bool
    reserve_kg_s: float | None
    """What the boilers on line could give within the header's limits, less the demand."""
    capacity_kg_s: float
    """Of all the boilers, on line or not."""
    pressure_bar: float | None
    setpoint_bar: float | None
    """With `low_bar` and `high_bar`, only where the supervisor holds the pressure."""
    low_bar: float | None
    high_bar: float | None


class Timer(Shown):
    kind: Literal["min_on", "min_off", "starting", "barred"]
    left_s: float


class DriftStatus(Shown):
    """Its fuel curve as it is learnt from its meters, on the fuel that it is on. All are estimates.

    Each `within` is two standard deviations, and holds no bias of a meter.
    """

    excess_pct: float
    """How much more fuel than the plant file's curve it takes, at its recent load."""
    within_pct: float
    load_kg_s: float
    cost_per_day: float
    """Of that excess, at that load and the present price."""
    at_low_fire_pct: float
    at_low_fire_within_pct: float
    at_full_fire_pct: float
    at_full_fire_within_pct: float
    ceiling_kg_s: float
    ceiling_within_kg_s: float
    steady_h: float
    """How much steady running it rests on."""
    learnt: datetime
    """When the last of that was."""
    planned_on: bool
    """Whether plans and dispatch go by the learnt curves."""


class BoilerStatus(Shown):
    name: str
    mode: ModeName | None
    """As last reported."""
    link: Literal["good", "silent"]
    remote: bool | None
    available: bool
    """Whether a plan may count on it."""
    steam_kg_s: float | None
    estimated: bool
    """The steam is not this scan's reading of a meter that is believed."""
    steam_min_kg_s: float
    steam_max_kg_s: float
    load_pct: float | None
    """Of full steam."""
    firing_pct: float | None
    gas_kg_s: float | None
    pressure_bar: float | None
    run: bool | None
    """With the set-points, `high_fire` and `standby`, the command or else the advice."""
    setpoint_kg_s: float | None
    """The steam that the command should draw. A boiler that is only enabled has none."""
    since: datetime | None
    """When it entered its mode, if that was seen."""
    timer: Timer | None
    starts_today: int
    """Within the last 24 hours."""
    on_h: float
    hold: Literal["on", "off", "outage"] | None
    ceiling_kg_s: float
    """What plans and the reserve count on at full fire: `steam_max_kg_s`, by its real yield."""
    command_style: CommandName | None = None
    """How it takes its load. Of the next three, it has that of its style while it is to run."""
    firing_setpoint_pct: float | None = None
    pressure_setpoint_bar: float | None = None
    high_fire: bool | None = None
    standby: bool | None = None
    """Whether it is to be off line and kept warm. None for a boiler that has no standby."""
    cold: bool | None = None
    """Whether its start is a cold one, or would be if it began now."""
    to_steam_s: float | None = None
    """Until it is on line, if called as soon as its rest or a bar allows. Holds do not count.

    None while it is silent, locked out or left no room by its supply, or its start is overdue.
    """
    cycled_off: bool | None = None
    """It is on line, and its own pressure switch has put its burner out for now."""
    mode_inferred: bool = False
    """Its mode is an estimate, from a running contact, our command and its start's time."""
    meters: tuple[Meter, ...] = ("steam_kg_s", "gas_kg_s", "pressure_bar", "firing_pct")
    """Those that it has. The lack of any other's value is no fault."""
    fuel: Fuel = Fuel.GAS
    """The one that it is on. For a dual-fuel burner, as last reported."""
    fuels: tuple[Fuel, ...] = (Fuel.GAS,)
    """Those that it can take."""
    oil_kg_s: float | None = None
    power_kw: float | None = None
    capped: bool = False
    """The cap on power, or the supply of oil, keeps `ceiling_kg_s` below its rating."""
    drift: DriftStatus | None = None
    """None until it has run steadily with both its meters, and while one of them is suspect."""


class FuelAdvice(Shown):
    """To change a dual-fuel burner's fuel by hand. The supervisor never commands that."""

    boiler: str
    fuel: Fuel
    """The one to change to."""
    cause: Literal["cost", "supply"]
    saves_per_h: float
    """An estimate for the whole plant. It may be negative where the cause is the supply."""
    more_steam_kg_s: float
    """Of the demand, what only the change lets the boilers make."""
    text: str


class FuelStatus(Shown):
    """What the boilers take now. A fuel that none of them can take is None."""

    gas_kg_s: float | None
    oil_kg_s: float | None
    power_kw: float | None
    estimated: tuple[Fuel, ...]
    """The fuels of which a part is by a fuel curve, for want of a meter."""
    co2_kg_s: float | None
    """By the plant file's factors."""
    electricity_per_mwh: float | None
    """The present price, without its fee."""
    price_estimated: bool
    """The market's price is not known, and this stands in for it."""
    power_cap_kw: float | None
    """What the cap leaves to the boilers, if there is one."""
    other_load_kw: float | None
    """That of the rest of the site, if it is read."""
    advice: tuple[FuelAdvice, ...]


class Move(Shown):
    time: datetime
    boiler: str
    kind: Literal["start", "stop"]
    reason: str
    cold: bool | None = None
    """For a start that is still to come: whether it is a cold one."""


class PlanStep(Shown):
    time: datetime
    demand_kg_s: float
    shortfall_kg_s: float
    modes: tuple[ModeName, ...]
    """With `steam_kg_s`, in the order of `Status.boilers`."""
    steam_kg_s: tuple[float, ...]


class PlanStatus(Shown):
    status: Literal["optimal", "time_limit"]
    basis: str
    """Where the expected demand comes from."""
    step_s: float
    steps: tuple[PlanStep, ...]
    moves: tuple[Move, ...]
    """The starts and stops that are under way or to come."""
    notes: tuple[str, ...]
    """The rules and holds that it has had to violate, so as to serve the demand."""


class DayStep(PlanStep):
    end: datetime
    far: bool
    """It is of the far plan, which only guides later near plans. No command comes from it."""
    electricity_per_mwh: float | None
    """Its mean price, without the fee."""


class DayPrice(Shown):
    time: datetime
    end: datetime
    electricity_per_mwh: float
    estimated: bool


class DayAhead(Shown):
    """The near plan and then the far plan. All but `boilers` is empty while there is no plan."""

    boilers: tuple[str, ...]
    """The order of each step's `modes` and `steam_kg_s`."""
    steps: tuple[DayStep, ...] = ()
    moves: tuple[Move, ...] = ()
    prices: tuple[DayPrice, ...] = ()
    """From now to the last step's end, in a plant with an electric boiler."""


class Saving(Shown):
    since: datetime
    hours: float
    """Of control. Time spent advising or under local control does not count."""
    cost: float
    baseline_cost: float
    saved: float
    saved_pct: float | None
    """None for the first 12 hours, which are too few to judge by, and where negative prices have
    left too little cost to take a percentage of."""
    method: str
    baseline: Literal["lead-lag", "price-threshold"] = "lead-lag"


class AlarmStatus(Shown):
    id: int
    """New each time that it is raised, and kept across a restart."""
    key: str
    boiler: str | None
    severity: Literal["high", "medium", "low"]
    text: str
    cause: str
    reaction: str
    raised: datetime
    cleared: datetime | None
    """An alarm that has cleared is listed until it is acknowledged."""
    acknowledged_by: str | None


class OrderStatus(Shown):
    id: int
    action: Action
    owner: str
    start: datetime
    end: datetime
    boiler: str | None
    steam_kg_s: float | None
    note: str
    text: str
    booked: bool
    """It has not yet begun."""


class Status(Shown):
    time: datetime
    """Plant time."""
    scan: int
    """Rises by one in each scan."""
    plant: str
    timezone: str
    speed: float
    """Of plant time. Only a simulated plant has another than 1."""
    units: Units
    verdict: Verdict
    control: Control
    header: HeaderStatus
    boilers: tuple[BoilerStatus, ...]
    plan: PlanStatus | None
    """None while boilers are staged on measured load."""
    done: tuple[Move, ...]
    """The last starts and stops that were called, newest first. They outlast a restart."""
    saving: Saving | None
    alarms: tuple[AlarmStatus, ...]
    """The most urgent first."""
    orders: tuple[OrderStatus, ...]
    gauges: Gauges = Gauges()
    closed_until: datetime | None = None
    """While the plant file's calendar has the site closed."""
    fuels: FuelStatus | None = None
    """None only from an older service."""
