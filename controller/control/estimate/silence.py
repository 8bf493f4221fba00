"""Whether boilers that no longer answer are still steaming, by the flow that no other explains."""

from collections.abc import Iterable, Sequence

from controller.control.state.balance import BoilerBalance
from controller.plant.boiler import Boiler

_LOWEST_FIRE = 0.1  # Of full load. Less could not be told from nothing.
_HALF_FIRE = 0.5  # Of low fire: a boiler that steams at all gives at least twice this.
_CONVINCING_S = 0.6  # The missing steam must add up to this many seconds of the whole flow.
_LONGEST_SCAN_S = 10.0  # A single reading counts for no longer, or noise could convince.


def low_fire_kg_s(boilers: Iterable[Boiler]) -> float:
    """The least that any of them gives while it steams."""
    return min(max(b.steam_min_kg_s, _LOWEST_FIRE * b.steam_max_kg_s) for b in boilers)


def evidence_kg(
    so_far_kg: float, unexplained_kg_s: float, low_fire_kg_s: float, stopped: bool, elapsed_s: float
) -> float:
    """A cumulative sum of what speaks against the present verdict on them."""
    missing_kg_s = _HALF_FIRE * low_fire_kg_s - unexplained_kg_s
    against_kg_s = -missing_kg_s if stopped else missing_kg_s
    # No reading is more telling than one of exactly nothing, or of exactly low fire.
    against_kg_s = min(against_kg_s, _HALF_FIRE * low_fire_kg_s)
    return max(0.0, so_far_kg + against_kg_s * min(elapsed_s, _LONGEST_SCAN_S))


def convinces(evidence_kg: float, flow_kg_s: float, low_fire_kg_s: float, lag_s: float) -> bool:
    """Readings that are `lag_s` apart can make it seem so for that long."""
    by_lag_kg = _HALF_FIRE * low_fire_kg_s * lag_s
    return evidence_kg - by_lag_kg > _CONVINCING_S * max(flow_kg_s, 4 * low_fire_kg_s)


def carrying(
    demand_kg_s: float, balances: Sequence[BoilerBalance], silent: Iterable[int]
) -> tuple[BoilerBalance, ...]:
    """With no flow meter, a pressure that holds shows that the silent give what others cannot."""
    credited = list(balances)
    for index in silent:
        lacking_kg_s, balance = demand_kg_s - sum(b.firm_kg_s for b in credited), balances[index]
        if lacking_kg_s > 0 and not balance.stopped:
            firm_kg_s = min(balance.firm_kg_s + lacking_kg_s, balance.ceiling_kg_s)
            credited[index] = balance._replace(firm_kg_s=firm_kg_s)
    return tuple(credited)
