"""What the supervisor was told of the demand, which a study's results depend on."""

from typing import NamedTuple

import numpy as np

from controller.operations.units import brief, plant_units
from controller.study.case import Case

_CAUTION = "A real forecast has errors, which may lessen a saving."


class Foresight(NamedTuple):
    brief: str
    """The answer to "Was demand known ahead?"."""
    assumed: str
    """To follow "This saving assumes"."""
    known: bool = False
    """The supervisor was given the demand itself, as no real one is."""

    def assumption(self, of: str) -> str:
        sentence = f"{of} assumes {self.assumed}."
        return f"{sentence} {_CAUTION}" if self.known else sentence


def foresight(case: Case) -> Foresight:
    forecast, demand, span = case.forecast, case.demand, (case.start_s, case.end_s)
    if forecast is None and case.history:
        return Foresight(
            "No: it was learnt from past demand.",
            "only a forecast that the supervisor learnt from past demand",
        )
    if forecast is None:
        return Foresight("No: there was no forecast.", "no forecast of the demand")
    learnt = ", and what the supervisor learnt from past demand" if case.history else ""
    times_s = sorted({case.start_s, *demand.changes(*span), *forecast.changes(*span)})
    if forecast.end_s < case.end_s or not all(map(forecast.covers, times_s)):
        return Foresight(
            "In part: the forecast covers only some of the period.",
            f"the given forecast, which covers only some of the period{learnt}",
        )
    errors_kg_s = [abs(forecast.at(time_s) - demand.at(time_s)) for time_s in times_s]
    if not any(errors_kg_s):
        why = "" if case.foreseen else ", as the given forecast is the demand itself"
        return Foresight("Yes, exactly.", f"that demand is known in advance{why}", known=True)
    error_kg_s = np.average(errors_kg_s, weights=np.diff(times_s, append=case.end_s))
    error = brief(plant_units(case.plant).steam, float(error_kg_s), 2)
    if case.foreseen:
        but = f"but for the scenario's changes to it, of {error} on average"
        return Foresight(f"Yes, {but}.", f"that demand is known in advance, {but}", known=True)
    off = f"was off by {error} on average"
    return Foresight(
        f"Not exactly: the forecast {off}.", f"the given forecast, which {off}{learnt}"
    )
