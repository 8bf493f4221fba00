"""How long a boiler would still start warm: by its time off and, where it is read, its pressure."""

from controller.control.state.boiler import BoilerRecord, BoilerState
from controller.plant.life_cycle import HOT, start_s
from drivers.points import Mode
from drivers.units import ATMOSPHERE_BAR

_CLEARLY_HOT = HOT + 0.02  # So that it is still hot when a plan's next step starts it.
_BLOWN_DOWN = 0.2  # Of its working pressure above atmospheric.


def with_warmth(boiler: BoilerState, record: BoilerRecord, step_s: float) -> BoilerRecord:
    """Nothing changes during a start, so the record still tells which kind that is."""
    report, after_min, now_s = boiler.report, boiler.spec.cold_after_min, record.read_s
    if after_min is None or not report.answers or report.mode is Mode.STARTING:
        return record
    bar, hot_s = report.values.get("pressure_bar"), now_s + 60 * after_min
    if report.mode is Mode.ON:
        return record._replace(warm_until_s=hot_s, working_bar=max(bar or 0.0, record.working_bar))
    working_bar = boiler.own.setpoint_bar if boiler.own else record.working_bar
    warm_until_s, standby = record.warm_until_s, report.mode is Mode.STANDBY
    if bar is None or not working_bar:
        heated = now_s - record.standby_s >= start_s(boiler.spec, cold=True)
        warm_until_s = hot_s if standby and (now_s <= warm_until_s or heated) else warm_until_s
    elif bar >= _CLEARLY_HOT * working_bar:
        warm_until_s = hot_s if standby else max(warm_until_s, now_s + step_s)
    elif bar - ATMOSPHERE_BAR < _BLOWN_DOWN * (working_bar - ATMOSPHERE_BAR):
        warm_until_s = min(warm_until_s, now_s - step_s)
    return record._replace(warm_until_s=warm_until_s)
