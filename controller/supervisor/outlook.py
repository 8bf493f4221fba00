"""The demand to plan for: the forecast corrected by the meter, or the meter plus a reserve."""

from statistics import fmean

from controller.plant.schema import Plant
from controller.series.series import Series
from controller.supervisor.memory import OutlookMemory, Sample

LASTING_S = 150.0
_SURPRISE_OF_DEMAND = 0.02
_SURPRISE_OF_CAPACITY = 0.002


class Outlook(OutlookMemory):
    """With no store of steam, a plan for a step's mean falls short at its peak: so `on_peaks`."""

    def __init__(
        self, plant: Plant, forecast: Series | None, memory: OutlookMemory, on_peaks: bool
    ) -> None:
        super().__init__(**vars(memory))
        self._plant, self._forecast = plant, forecast
        self._of_step = Series.peak if on_peaks else Series.mean
        # The forecast may be another than when the samples were taken.
        self.samples = [s._replace(forecast_kg_s=self._forecast_at(s.time_s)) for s in self.samples]

    def forecast_fails(self, now_s: float) -> bool:
        """Whether there is a forecast, but not for now."""
        return self._forecast is not None and not self._forecast.covers(now_s)

    def record(self, now_s: float, measured_kg_s: float) -> None:
        self.samples.append(Sample(now_s, measured_kg_s, self._forecast_at(now_s)))
        while self.samples[0].time_s < now_s - max(self._plant.schedule.step_s, 2 * LASTING_S):
            del self.samples[0]

    def estimate_kg_s(self, now_s: float) -> float | None:
        """The present demand, for when its meter has failed."""
        forecast_kg_s = self._forecast_at(now_s)
        if forecast_kg_s is not None:
            return max(0.0, forecast_kg_s + self._bias_kg_s())
        return self.samples[-1].measured_kg_s if self.samples else None

    def surprised(self) -> bool:
        """Whether demand has stayed on one side of what the last plan expected."""
        recent = self._recent()
        if not recent or recent[-1].time_s - recent[0].time_s < LASTING_S:
            return False
        threshold_kg_s = max(
            _SURPRISE_OF_DEMAND * recent[-1].measured_kg_s,
            _SURPRISE_OF_CAPACITY * self._plant.capacity_kg_s,
        )
        errors = [sample.unforeseen_kg_s - self.planned_for_kg_s for sample in recent]
        return min(errors) > threshold_kg_s or max(errors) < -threshold_kg_s

    def plan_for(
        self, now_s: float, start_s: float, steps: int, present_kg_s: float
    ) -> tuple[float, ...]:
        """The demand that each step of a plan should cover."""
        recent = self._recent()
        self.planned_for_kg_s = fmean(s.unforeseen_kg_s for s in recent) if recent else 0.0
        step_s, forecast = self._plant.schedule.step_s, self._forecast
        bias_kg_s, blind_kg_s = self._bias_kg_s(), self._blind_kg_s(present_kg_s)

        def demand_kg_s(time_s: float) -> float:
            if forecast is None or now_s >= forecast.end_s or time_s < forecast.start_s:
                return blind_kg_s
            foreseen_kg_s = self._of_step(forecast, time_s, time_s + step_s)
            # A forecast that is too high never makes us plan for less than we would without one.
            return max(foreseen_kg_s + bias_kg_s, min(foreseen_kg_s, blind_kg_s))

        return tuple(demand_kg_s(start_s + index * step_s) for index in range(steps))

    def _forecast_at(self, time_s: float) -> float | None:
        forecast = self._forecast
        return forecast.at(time_s) if forecast and forecast.covers(time_s) else None

    def _recent(self) -> list[Sample]:
        """The fewest newest samples that span `LASTING_S`, or all that there are."""
        recent: list[Sample] = []
        for sample in reversed(self.samples):
            if (sample.forecast_kg_s is None) != (self.samples[-1].forecast_kg_s is None):
                break  # Errors with a forecast and without one do not compare.
            recent.append(sample)
            if recent[0].time_s - sample.time_s >= LASTING_S:
                break
        return recent[::-1]

    def _bias_kg_s(self) -> float:
        """The forecast's recent error, if it has kept one sign. Noise does not."""
        errors = [s.unforeseen_kg_s for s in self._recent() if s.forecast_kg_s is not None]
        return fmean(errors) if errors and (min(errors) > 0 or max(errors) < 0) else 0.0

    def _blind_kg_s(self, present_kg_s: float) -> float:
        """The recent peak plus the reserve, and enough to keep one boiler on line."""
        peak_kg_s = max([present_kg_s, *(sample.measured_kg_s for sample in self.samples)])
        reserve = self._plant.schedule.reserve_without_forecast_pct / 100
        pilot_kg_s = min(boiler.steam_max_kg_s for boiler in self._plant.boilers) / 10
        return max(peak_kg_s * (1 + reserve), pilot_kg_s)
