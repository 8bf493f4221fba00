"""The demand: by its meter, by firing and pressure or, failing both, as it was expected."""

from collections.abc import Sequence
from typing import Literal

from controller.control.estimate.signals import lagged
from controller.control.inputs import Inputs, Setup
from controller.control.orders import extra_kg_s
from controller.control.state.balance import Balance
from controller.control.state.boiler import BoilerState
from controller.control.state.demand_trend import DemandTrend
from controller.control.state.plant import EARLY_S, GUESS_SETTLES_S, DemandEstimate, HeaderState
from controller.control.state.pressure import HeaderPressure
from controller.control.times import NEVER_S
from controller.plant.schema import Plant

_MOST_INFERRED = 1.5  # Of the plant's capacity.


def estimate_demand(
    setup: Setup,
    header: HeaderState,
    metered_kg_s: float | None,
    boilers: Sequence[BoilerState],
    trend: DemandTrend,
    now_s: float,
    sampling: bool,
) -> DemandEstimate:
    plant = setup.plant
    pressure, shown_kg_s = header.pressure, _shown_kg_s(plant, header)
    closed = setup.is_closed(now_s)  # The end of production must show at once.
    if pressure and shown_kg_s is not None and header.rests_on_a_guess(boilers) and not closed:
        shown_kg_s = _smoothed_kg_s(shown_kg_s, trend, pressure, now_s)
    sags, is_read = pressure is not None and pressure.sags, shown_kg_s is not None
    # It then rests on the fire that a silent boiler is taken to have.
    silent = any(boiler.firm_kg_s and not boiler.report.answers for boiler in boilers)
    guessed = silent and header.balance.flow_kg_s is None
    # An empty header's flow does not tell what is wanted. Nor, while the pressure holds, can a
    # silent boiler that gives way be told from a rise.
    if shown_kg_s is None or (pressure and (pressure.empty or (guessed and not sags))):
        if (kg_s := trend.expected_kg_s(now_s)) is None:
            kg_s = sum(boiler.making_kg_s for boiler in header.balance.boilers)
        kg_s, sample_kg_s = max(kg_s, shown_kg_s or 0.0) if sags else kg_s, None
    else:
        kg_s = sample_kg_s = shown_kg_s
        if sampling:
            trend = trend.with_sample(now_s, kg_s, plant.schedule.step_s)
    if sample_kg_s is None or guessed:
        has_grounds = trend.samples or trend.forecast
        return DemandEstimate(
            kg_s, trend, "estimate" if has_grounds else "unknown", is_read, sample_kg_s
        )
    return DemandEstimate(kg_s, trend, "meter" if kg_s == metered_kg_s else "pressure", True, kg_s)


def while_shut_down(demand: DemandEstimate, header: HeaderState) -> DemandEstimate:
    """No forecast stands in for an empty header's flow, and no trend is kept for the opening."""
    trend = demand.trend._replace(samples=())
    if demand.measured_kg_s is not None:
        return demand._replace(trend=trend)
    flow_kg_s = header.balance.flow_kg_s
    source: Literal["meter", "estimate"] = "estimate" if flow_kg_s is None else "meter"
    return DemandEstimate(flow_kg_s or 0.0, trend, source, demand.is_read)


def usual_kg_s(
    demand: DemandEstimate, inputs: Inputs, last_kg_s: float | None, last_s: float
) -> float | None:
    """The demand without what has been announced, so that this is not counted twice as it comes."""
    now_s, sample_kg_s = inputs.time_s, demand.sample_kg_s
    if not (due_kg_s := extra_kg_s(inputs.orders, now_s, now_s + EARLY_S)):
        return None
    if last_kg_s is None and sample_kg_s is not None:
        risen_kg_s = demand.trend.unforeseen_rise_kg_s(now_s, sample_kg_s)
        return sample_kg_s - risen_kg_s * (risen_kg_s > due_kg_s / 2)
    if last_kg_s is None or last_s == NEVER_S:
        return last_kg_s
    return last_kg_s + demand.trend.foreseen_change_kg_s(last_s, now_s)


def firing_after_revision_kg_s(
    balance: Balance, pressure: HeaderPressure, expected_kg_s: float | None, meter_doubted: bool
) -> float:
    """The firing to go on from, once the meter or a silent boiler's fire was found wrong.

    The pressure's slope came from a fire that we did not know, so only a sag lets it tell.
    """
    if balance.flow_kg_s is not None or meter_doubted or expected_kg_s is None or pressure.sags:
        return balance.firing_kg_s
    return expected_kg_s + balance.shortfall_of_fire_kg_s


def _smoothed_kg_s(
    kg_s: float, trend: DemandTrend, pressure: HeaderPressure, now_s: float
) -> float:
    """A droop tells a load only once its controller has settled, which takes minutes.

    Until then each start and stop would pass for a change of demand. A sag counts at once.
    """
    if not trend.samples:
        return kg_s
    last = trend.samples[-1]
    smoothed_kg_s = lagged(last.measured_kg_s, kg_s, now_s - last.time_s, GUESS_SETTLES_S)
    return max(kg_s, smoothed_kg_s) if pressure.sags else smoothed_kg_s


def _shown_kg_s(plant: Plant, header: HeaderState) -> float | None:
    """What consumers want, by the meter or else by the boilers' firing and the pressure's slope."""
    balance, pressure = header.balance, header.pressure
    drawn_kg_s = balance.flow_kg_s
    if not pressure or pressure.observer.estimate_bar is None:
        return drawn_kg_s
    if drawn_kg_s is None:
        drawn_kg_s = max(0.0, pressure.observer.drawn_kg_s - balance.shortfall_of_fire_kg_s)
    # What is inferred rests on the boilers' storage, which is far off if a silent one has died.
    most_kg_s = max(_MOST_INFERRED * plant.capacity_kg_s, balance.flow_kg_s or 0.0)
    return min(drawn_kg_s * pressure.unseen, most_kg_s)
