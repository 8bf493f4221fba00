"""A measured figure beside its target, and how time is taken."""

from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import NamedTuple, TypeVar

_Case = TypeVar("_Case")
_Answer = TypeVar("_Answer")


class Figure(NamedTuple):
    name: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )

    def cells(self) -> list[str]:
        limits = {"at most": self.at_most, "at least": self.at_least}
        target = ", ".join(
            f"{words} {limit:g} {self.unit}" for words, limit in limits.items() if limit is not None
        )
        verdict = "met" if self.met else "MISSED"
        digits = f"{self.value:.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return [self.name, f"{digits} {self.unit}", target, verdict if target else ""]


Finding = Figure | str
"""A figure for the table, or a note to stand below it."""


def timed(work: Callable[[_Case], _Answer], case: _Case) -> tuple[_Answer, float]:
    began_s = perf_counter()
    answer = work(case)
    return answer, perf_counter() - began_s


def race(
    contestants: Mapping[str, Callable[[_Case], _Answer]], cases: Sequence[_Case], turn: int = 1
) -> tuple[dict[str, list[_Answer]], dict[str, float]]:
    """Each one's answers and its mean seconds for a case.

    They take turns of so many cases, so that a busy spell slows all alike. Each first gets one
    call off the clock, for what it builds or loads only once.
    """
    answers: dict[str, list[_Answer]] = {name: [] for name in contestants}
    mean_s = dict.fromkeys(contestants, 0.0)
    for work in contestants.values():
        work(cases[0])
    for first in range(0, len(cases), turn):
        for name, work in contestants.items():
            for case in cases[first : first + turn]:
                answer, took_s = timed(work, case)
                answers[name].append(answer)
                mean_s[name] += took_s / len(cases)
    return answers, mean_s
