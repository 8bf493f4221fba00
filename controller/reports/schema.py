"""A report as JSON has it. These names are public interface.

An amount counts only the time that is covered. Where nothing is known it is null, and never zero.
"""

from typing import Any, Literal

from controller.history.events import Recorded
from controller.plant.accounts import By


class Account(Recorded):
    covered_pct: float
    """The part of the period for which its steam and fuel are known. It passes 100 only where
    the clock was set back, and a time came twice."""
    steam_t: float | None
    gas_kg: float | None
    oil_kg: float | None
    electricity_kwh: float | None
    cost: float | None
    """That of fuel, and the plant file's costs for each hour on line or starting."""
    fuel_cost: float | None
    """At the prices of its time, with fees and carbon."""
    cost_per_t: float | None
    co2_t: float | None
    steam_estimated_pct: float | None
    """With the next five, the part of that amount which is no meter's reading."""
    gas_estimated_pct: float | None
    oil_estimated_pct: float | None
    electricity_estimated_pct: float | None
    cost_estimated_pct: float | None
    """Of `fuel_cost`. A price that stood in for the market's counts too."""
    co2_estimated_pct: float | None
    efficiency_lhv_pct: float | None
    """Heat in the steam over heat in the fuel, on the lower heating value, while both were
    metered. It counts the fuel for starts and standby."""
    efficiency_hhv_pct: float | None
    fuel_over_model_pct: float | None
    """How much more fuel was metered on line than the plant file's curve gives for the metered
    steam. It is 5.0 for 5% more."""
    metered_pct: float | None
    """The part of the steam that those three rest on."""
    on_h: float | None
    starting_h: float | None
    standby_h: float | None
    off_h: float | None
    locked_out_h: float | None
    no_link_h: float | None
    starts: int | None
    trips: int | None
    """Lockouts, and stops that nobody asked for."""


class PlantAccount(Account):
    """The sum of the boilers. Its time is covered unless one that may be firing is unknown."""

    in_control_h: float | None
    advising_h: float | None
    neither_h: float | None
    """In a restart that is bridged, or with no credible header pressure."""
    unrecorded_h: float
    pressure_read_h: float | None
    """With the next two, null for a plant with no `[pressure]`."""
    pressure_low_h: float | None
    pressure_high_h: float | None


class Accounts(Recorded):
    start: str
    """With `end`, in ISO 8601 with the plant's offset."""
    end: str
    plant: PlantAccount
    boilers: dict[str, Account]
    """Each that the plant had at any time in the report's period."""


class PeriodAccounts(Accounts):
    name: str | None
    """As 2026-01, 2026-01-05 or 2026-01-05 Night. Null for a run of them that has no record."""


class Report(Accounts):
    format: Literal[1] = 1
    name: str
    """The plant's."""
    timezone: str
    currency: str
    by: By
    periods: tuple[PeriodAccounts, ...]
    saving: dict[str, Any]
    """That of the period's time in control, against a baseline. Its `verdict` is `saving`, `loss`,
    `within_noise` or `no_baseline`, and its `conclusion` says so in words."""
    notes: tuple[str, ...]
    """What a reader should know of these figures, in whole sentences."""
