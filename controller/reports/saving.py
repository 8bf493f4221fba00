"""A report's saving: its time in control, set against a baseline."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from controller.history.accounts.entries import FUELS, Amount, Control, Entry, OfPlant, by_fuel
from controller.history.accounts.reader import AccountsReader
from controller.plant.schema import Plant
from controller.plant.supplies import Prices
from controller.plant.table import Span
from controller.reports.doubts import Doubt
from controller.verification.periods import Interval
from controller.verification.saving import verify
from controller.verification.words import document

ALWAYS = Span(-math.inf, math.inf)
_UNMETERED = 0.01  # An entry may have so much of it, or each lost poll would cost an hour.


class Baseline(NamedTuple):
    """By default, all the time that we have advised."""

    span: Span = ALWAYS
    """With dates and no log, all that was recorded between them."""
    log: Sequence[Interval] | None = None


def saving_of(
    entries: Sequence[Entry],
    baseline: Baseline,
    accounts: AccountsReader,
    plant: Plant,
    doubts: Sequence[Doubt],
) -> dict[str, Any]:
    in_control = [entry for entry in entries if entry.control is Control.IN_CONTROL]
    if baseline.log is not None:
        source, lacking = "log", "the log has no metered time within the baseline's dates"
        before = [
            i for i in baseline.log if baseline.span.covers(i.start_s, i.start_s + i.length_s)
        ]
    elif baseline.span != ALWAYS:
        source, lacking = "dates", "the history has no record of the baseline's dates"
        before = [*map(_interval, accounts.within(baseline.span))]
    else:
        source, lacking = "advising", "the history has no time in which Boilerhouse only advised"
        before = [*map(_interval, accounts.within(ALWAYS, Control.ADVISING))]
    found = verify(before, [*map(_interval, in_control)], {f: plant.co2_kg(f) for f in FUELS})
    if not before:
        found = found._replace(why_not=lacking)
    said = document(found, plant.site.currency)
    said["baseline_source"] = source
    compared = [Span(i.start_s, i.start_s + i.length_s) for i in before]
    compared += [entry.span for entry in in_control]
    doubted = {d.boiler for d in doubts if any(d.span.overlaps(*span) for span in compared)}
    said["cautions"] += [
        f"A meter of {boiler} seemed to be off in the time that is compared (the alarm "
        "meter_drift). Its error appears here as a saving or a loss."
        for boiler in sorted(doubted)
        if found.saving
    ]
    if not in_control:
        said["conclusion"] = (
            "Boilerhouse was not in control in this period, so no saving is stated."
        )
    return said


def _interval(entry: Entry) -> Interval:
    """It has no steam, and so is left out, unless it was metered."""
    length_s, total = entry.span.end_s - entry.span.start_s, entry.boilers.sum(axis=0).tolist()
    steam_kg, fuel = total[Amount.STEAM_KG], total[by_fuel(Amount.FUEL)]
    unmetered = [
        (length_s - entry.plant[OfPlant.COMPLETE_S], length_s),
        (total[Amount.ESTIMATED_STEAM_KG], steam_kg),
        *zip(total[by_fuel(Amount.ESTIMATED_FUEL)], fuel, strict=True),
    ]
    metered = all(part <= _UNMETERED * whole for part, whole in unmetered)
    prices = (entry.plant[by_fuel(OfPlant.PRICE_S)] / length_s).tolist()
    for place in np.flatnonzero(fuel):
        prices[place] = total[Amount.FUEL_COST + place] / fuel[place]
    return Interval(
        entry.span.start_s,
        length_s,
        steam_kg if metered else math.nan,
        dict(zip(FUELS, fuel, strict=True)),
        Prices(*prices),
    )
