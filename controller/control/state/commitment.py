"""Which boilers should run, as the commit stage has decided."""

from typing import NamedTuple

from controller.control.notices import Notice
from controller.schedule.day_ahead.plan import DayPlan
from controller.schedule.problem import Plan, Step

SHORT_BY = 0.03
"""The part of demand that must be lacking for steam to count as short."""


def noticeable_kg_s(wanted_kg_s: float, capacity_kg_s: float) -> float:
    """The lack or surplus of steam that is worth an alarm."""
    return SHORT_BY * max(wanted_kg_s, 0.1 * capacity_kg_s)


class Commitment(NamedTuple):
    """The first four have an entry for each boiler."""

    wanted: tuple[bool, ...]
    warm: tuple[bool, ...]
    """It is to be in standby, for as long as it does not run."""
    kept: tuple[bool, ...]
    """It is to go, but the demand that is coming still needs it."""
    for_pressure: tuple[bool, ...]
    """Only the backstop wants it."""
    step: Step | None
    """Of the plan or of staging. With none for the moment, every boiler stays as it is."""
    plan: Plan | None
    """The newest, after the step that lasts until it begins. There is none while staging."""
    plan_is_void: bool
    """Whether it has assumed what is no longer so."""
    plan_is_short: bool
    staging: bool
    """Whether boilers are staged on measured load, for want of a plan."""
    coming_kg_s: float
    """The most demand that high pressure must leave boilers on for."""
    notices: tuple[Notice, ...] = ()
    day_plan: DayPlan | None = None
    """What is to follow the plan. No command rests on it but by way of a later plan."""
