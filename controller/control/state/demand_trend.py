"""The last minutes' demand beside its forecast: the forecast's bias, and what to expect now."""

from collections.abc import Iterable
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from controller.control.times import UnixTime
from controller.forecast.prediction import Prediction
from controller.forecast.slots import SLOT_S
from controller.series import Series

LASTING_S = 150.0
_CHANGES_TO_TELL_NOISE = 5
_CLEAR_OF_NOISE = 1.5  # The mean of six readings strays so far about once in a thousand times.


class Sample(NamedTuple):
    time_s: UnixTime
    measured_kg_s: float
    forecast_kg_s: float | None = None

    @property
    def unforeseen_kg_s(self) -> float:
        return self.measured_kg_s - (self.forecast_kg_s or 0.0)


class DemandTrend(NamedTuple):
    """`forecast` is the user's file, and `prediction` what has been learnt."""

    forecast: Series | None = None
    prediction: Prediction | None = None
    samples: tuple[Sample, ...] = ()

    def against(self, forecast: Series | None, prediction: Prediction | None) -> "DemandTrend":
        trend = DemandTrend(forecast, prediction, self.samples)
        if forecast is self.forecast:
            return trend
        return trend._replace(samples=tuple(trend._sample(*s[:2]) for s in self.samples))

    def with_sample(self, now_s: float, measured_kg_s: float, kept_s: float) -> "DemandTrend":
        since_s = now_s - max(kept_s, 2 * LASTING_S)
        samples = (*self.samples, self._sample(now_s, measured_kg_s))
        while samples[0].time_s < since_s:
            samples = samples[1:]
        return DemandTrend(self.forecast, self.prediction, samples)

    def without_the_newest(self, now_s: float) -> "DemandTrend":
        return self._replace(samples=tuple(s for s in self.samples if s.time_s < now_s - LASTING_S))

    def forecast_at(self, time_s: float) -> float | None:
        forecast = self.forecast
        return forecast.at(time_s) if forecast and forecast.covers(time_s) else None

    def forecast_fails(self, now_s: float) -> bool:
        """Whether there is a forecast, but not for now."""
        return self.forecast is not None and not self.forecast.covers(now_s)

    def foreseen_until_s(self, now_s: float) -> float:
        """By the file, or by what has been learnt, in the measure that this is trusted."""
        forecast, prediction = self.forecast, self.prediction
        learnt_s = prediction.trust * (prediction.end_s - now_s) if prediction else 0.0
        return max(now_s + learnt_s, forecast.end_s if forecast else now_s)

    def basis(self, now_s: float, ahead_s: float = 0.0) -> str:
        """Where the expected demand comes from, in words for operators."""
        if self.forecast_at(now_s + ahead_s) is not None:
            return "the forecast file"
        if self.prediction is None:
            held = self.forecast and now_s < self.forecast.end_s <= now_s + ahead_s
            return "the forecast file's last value" if held else "recent peak plus reserve"
        return "learnt from past demand" + (", still learning" if self.prediction.trust < 1 else "")

    def expected_kg_s(self, now_s: float) -> float | None:
        """The present demand, for when its meter has failed."""
        forecast_kg_s = self.forecast_at(now_s)
        if forecast_kg_s is not None:
            return max(0.0, forecast_kg_s + self.bias_kg_s())
        if not self.samples:
            return None
        read_s, read_kg_s, _ = self.samples[-1]
        if self.prediction is None:
            return read_kg_s
        moved_kg_s = read_kg_s + self.learnt_change_kg_s(read_s, now_s)
        return max(moved_kg_s, min(read_kg_s, self.prediction.at(now_s)))

    def foreseen_change_kg_s(self, last_scan_s: float, now_s: float) -> float:
        before_kg_s, after_kg_s = self.forecast_at(last_scan_s), self.forecast_at(now_s)
        if before_kg_s is not None and after_kg_s is not None:
            return after_kg_s - before_kg_s
        # A prediction is replaced before its second slot begins, so only its slope can tell.
        return self.learnt_change_kg_s(now_s, now_s + SLOT_S) * (now_s - last_scan_s) / SLOT_S

    def unforeseen_rise_kg_s(self, now_s: float, measured_kg_s: float) -> float:
        """Within the last minutes."""
        now_kg_s = self._sample(now_s, measured_kg_s).unforeseen_kg_s
        return now_kg_s - min((s.unforeseen_kg_s for s in self.recent()), default=now_kg_s)

    def learnt_change_kg_s(self, from_s: float, to_s: float) -> float:
        return self.prediction.at(to_s) - self.prediction.at(from_s) if self.prediction else 0.0

    def recent(self) -> list[Sample]:
        """The fewest newest samples that span `LASTING_S`, or all that there are."""
        recent: list[Sample] = []
        for sample in reversed(self.samples):
            if (sample.forecast_kg_s is None) != (self.samples[-1].forecast_kg_s is None):
                break  # Errors with a forecast and without one do not compare.
            recent.append(sample)
            if recent[0].time_s - sample.time_s >= LASTING_S:
                break
        return recent[::-1]

    def bias_kg_s(self) -> float:
        """The forecast's recent error, if it has kept one sign and stands clear of the noise."""
        errors = _errors_kg_s(self.recent())
        if not errors or min(errors) <= 0 <= max(errors):
            return 0.0
        kg_s = fmean(errors)
        return kg_s if abs(kg_s) > _CLEAR_OF_NOISE * self._noise_kg_s() else 0.0

    def bias_lag_kg_s(self, now_s: float, measured_kg_s: float) -> float:
        """How far the demand is above the forecast with its bias. It is 0 without a forecast."""
        if (forecast_kg_s := self.forecast_at(now_s)) is None:
            return 0.0
        return max(0.0, measured_kg_s - forecast_kg_s - self.bias_kg_s())

    def _noise_kg_s(self) -> float:
        """The error's usual change between samples, which is about a meter's standard deviation."""
        changes = [abs(after - before) for before, after in pairwise(_errors_kg_s(self.samples))]
        return median(changes) if len(changes) >= _CHANGES_TO_TELL_NOISE else 0.0

    def _sample(self, time_s: float, measured_kg_s: float) -> Sample:
        return Sample(time_s, measured_kg_s, self.forecast_at(time_s))


def _errors_kg_s(samples: Iterable[Sample]) -> list[float]:
    return [sample.unforeseen_kg_s for sample in samples if sample.forecast_kg_s is not None]
