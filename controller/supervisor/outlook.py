"""The demand to plan for: the forecast file corrected by the meter, or else what has been learnt
plus its reserve, or else the meter plus a fixed reserve."""

import math
from collections.abc import Callable
from statistics import fmean

from controller.forecast.prediction import Prediction
from controller.forecast.slots import SLOT_S
from controller.plant.schema import Plant
from controller.plant.table import Span
from controller.series import Series
from controller.supervisor.memory import OutlookMemory, Sample

LASTING_S = 150.0
_SURPRISE_OF_DEMAND = 0.02
_SURPRISE_OF_CAPACITY = 0.002
_PEAK_DEADBAND = 0.25  # Of the fixed reserve, which noise may use up before it starts a boiler.


class Outlook(OutlookMemory):
    """With no store of steam, a plan for a step's mean falls short at its peak: so `on_peaks`."""

    def __init__(
        self, plant: Plant, forecast: Series | None, memory: OutlookMemory, on_peaks: bool
    ) -> None:
        super().__init__(**vars(memory))
        self._plant, self._forecast = plant, forecast
        self._fixed_reserve = plant.schedule.reserve_without_forecast_pct / 100
        self.prediction: Prediction | None = None
        self._of_step = Series.peak if on_peaks else Series.mean
        # The forecast may be another than when the samples were taken.
        self.samples = [s._replace(forecast_kg_s=self.forecast_at(s.time_s)) for s in self.samples]

    def forecast_fails(self, now_s: float) -> bool:
        """Whether there is a forecast, but not for now."""
        return self._forecast is not None and not self._forecast.covers(now_s)

    def basis(self, now_s: float, ahead_s: float = 0.0) -> str:
        """Where the expected demand comes from, in words for operators."""
        if self.forecast_at(now_s + ahead_s) is not None:
            return "the forecast file"
        if self.prediction is None:
            held = self._forecast and now_s < self._forecast.end_s <= now_s + ahead_s
            return "the forecast file's last value" if held else "recent peak plus reserve"
        return "learnt from past demand" + (", still learning" if self.prediction.trust < 1 else "")

    def record(self, now_s: float, measured_kg_s: float) -> None:
        self.samples.append(Sample(now_s, measured_kg_s, self.forecast_at(now_s)))
        while self.samples[0].time_s < now_s - max(self._plant.schedule.step_s, 2 * LASTING_S):
            del self.samples[0]

    def estimate_kg_s(self, now_s: float) -> float | None:
        """The present demand, for when its meter has failed."""
        forecast_kg_s = self.forecast_at(now_s)
        if forecast_kg_s is not None:
            return max(0.0, forecast_kg_s + self._bias_kg_s())
        if not self.samples:
            return None
        read_s, read_kg_s, _ = self.samples[-1]
        if self.prediction is None:
            return read_kg_s
        moved_kg_s = read_kg_s + self._learnt_change_kg_s(read_s, now_s)
        return max(moved_kg_s, min(read_kg_s, self.prediction.at(now_s)))

    def foreseen_change_kg_s(self, last_scan_s: float, now_s: float) -> float:
        before_kg_s, after_kg_s = self.forecast_at(last_scan_s), self.forecast_at(now_s)
        if before_kg_s is not None and after_kg_s is not None:
            return after_kg_s - before_kg_s
        # A prediction is replaced before its second slot begins, so only its slope can tell.
        return self._learnt_change_kg_s(now_s, now_s + SLOT_S) * (now_s - last_scan_s) / SLOT_S

    def foreseen_peak_kg_s(self, now_s: float, ahead_s: float) -> float:
        """By the forecast file, or 0 where it has nothing for that time."""
        peak_kg_s, _ = self._on_file(now_s, Span(now_s, now_s + ahead_s))
        return 0.0 if math.isnan(peak_kg_s) else peak_kg_s + self._bias_kg_s()

    def unforeseen_rise_kg_s(self, now_s: float, measured_kg_s: float) -> float:
        """Within the last minutes."""
        now_kg_s = Sample(now_s, measured_kg_s, self.forecast_at(now_s)).unforeseen_kg_s
        return now_kg_s - min((s.unforeseen_kg_s for s in self._recent()), default=now_kg_s)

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
        lowest_kg_s, highest_kg_s = sorted([0.0, self.planned_change_kg_s])
        return (
            min(errors) > highest_kg_s + threshold_kg_s
            or max(errors) < lowest_kg_s - threshold_kg_s
        )

    def plan_for(
        self, now_s: float, start_s: float, steps: int, present_kg_s: float
    ) -> tuple[float, ...]:
        """The demand that each step of a plan should cover."""
        recent = self._recent()
        self.planned_for_kg_s = fmean(s.unforeseen_kg_s for s in recent) if recent else 0.0
        on_file = self.forecast_at(now_s) is not None
        self.planned_change_kg_s = 0.0 if on_file else self._learnt_change_kg_s(now_s, start_s)
        peak_kg_s = max([present_kg_s, *(sample.measured_kg_s for sample in self.samples)])
        if abs(peak_kg_s - self.peak_kg_s) <= _PEAK_DEADBAND * self._fixed_reserve * peak_kg_s:
            peak_kg_s = self.peak_kg_s
        self.peak_kg_s = peak_kg_s
        return self._steps(
            now_s, start_s, steps, lambda step: self._own_kg_s(now_s, step, present_kg_s, peak_kg_s)
        )

    def expect(
        self, now_s: float, start_s: float, steps: int, present_kg_s: float
    ) -> tuple[float, ...]:
        """The same without any reserve."""
        recent, prediction = self._recent(), self.prediction
        mean_kg_s = fmean(sample.measured_kg_s for sample in recent) if recent else present_kg_s
        level_kg_s = max(mean_kg_s, (1 - _SURPRISE_OF_DEMAND) * present_kg_s)

        def own_kg_s(step: Span) -> float:
            return prediction.ahead_kg_s(now_s, level_kg_s, *step)[0] if prediction else level_kg_s

        return self._steps(now_s, start_s, steps, own_kg_s)

    def forget(self, now_s: float) -> None:
        """The newest samples came from a meter, or a silent boiler's fire, that was found wrong."""
        self.samples = [sample for sample in self.samples if sample.time_s < now_s - LASTING_S]
        self.surprised_s = now_s

    def _steps(
        self, now_s: float, start_s: float, steps: int, without_file: Callable[[Span], float]
    ) -> tuple[float, ...]:
        step_s, bias_kg_s = self._plant.schedule.step_s, self._bias_kg_s()

        def demand_kg_s(time_s: float) -> float:
            step = Span(time_s, time_s + step_s)
            own_kg_s = without_file(step)
            foreseen_kg_s, whole = self._on_file(now_s, step)
            if math.isnan(foreseen_kg_s):
                return own_kg_s
            # A forecast that is too high never makes us plan for less than we would without one.
            kg_s = max(foreseen_kg_s + bias_kg_s, min(foreseen_kg_s, own_kg_s))
            return kg_s if whole else max(kg_s, own_kg_s)

        return tuple(demand_kg_s(start_s + index * step_s) for index in range(steps))

    def _on_file(self, now_s: float, step: Span) -> tuple[float, bool]:
        """The file's demand for a step, or NaN, and whether it speaks for the whole step.

        Until the file ends, its last value holds beyond that end, unless we have learnt better.
        """
        forecast = self._forecast
        if forecast is None or now_s >= forecast.end_s:
            return math.nan, False
        start_s = max(step.start_s, forecast.start_s)
        end_s = min(step.end_s, forecast.end_s) if self.prediction else step.end_s
        if start_s >= end_s:
            return math.nan, False
        values = map(forecast.at, [start_s, *forecast.changes(start_s, end_s)])
        whole = Span(start_s, end_s) == step and not any(map(math.isnan, values))
        return self._of_step(forecast, start_s, end_s), whole

    def _own_kg_s(self, now_s: float, step: Span, present_kg_s: float, peak_kg_s: float) -> float:
        """What to cover without a file, and always enough to keep one boiler on line."""
        plant, prediction = self._plant, self.prediction
        fixed_kg_s = peak_kg_s * self._fixed_reserve
        pilot_kg_s = min(boiler.steam_max_kg_s for boiler in plant.boilers) / 10
        if prediction is None:
            return max(peak_kg_s + fixed_kg_s, pilot_kg_s)
        expected_kg_s, reserve_kg_s = prediction.ahead_kg_s(now_s, present_kg_s, *step)
        # A few days' errors say little of rare ones, so the fixed reserve fades out slowly.
        reserve_kg_s = max(reserve_kg_s, (1 - prediction.trust) * fixed_kg_s)
        # A reserve beyond the whole plant could only raise an alarm that nobody can answer.
        cover_kg_s = min(expected_kg_s + reserve_kg_s, plant.capacity_kg_s)
        return max(cover_kg_s, expected_kg_s, pilot_kg_s)

    def _learnt_change_kg_s(self, from_s: float, to_s: float) -> float:
        return self.prediction.at(to_s) - self.prediction.at(from_s) if self.prediction else 0.0

    def forecast_at(self, time_s: float) -> float | None:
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
