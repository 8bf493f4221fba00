"""The simulated plant as the supervisor meets it over links that are slow, or lose answers."""

import random
from collections import deque
from collections.abc import Mapping
from types import MappingProxyType

from controller.study.case import Case
from controller.study.scenario import LATE_REPLIES, LOST_REPLIES
from drivers.points import ACCEPTS, Quality, Reading, Snapshot
from plantsim.house import House

_INSTANT_S = 1e-6


class Links:
    """Readings and writes keep their order. Each arrives at the first scan after its delay."""

    def __init__(self, house: House, case: Case) -> None:
        self._house = house
        self._late, self._lost = (
            case.scenario.spans(kind, case.plant, case.start_s)
            for kind in (LATE_REPLIES, LOST_REPLIES)
        )
        self._random = random.Random(f"links {case.seed}")
        self._answers: dict[str, deque[tuple[float, Mapping[str, Reading]]]] = {}
        self._writes: dict[str, deque[tuple[float, Mapping[str, float]]]] = {}
        self._unconfirmed: set[str] = set()

    def snapshot(self) -> Snapshot:
        for name in self._writes:
            self._deliver(name)
        snapshot = self._house.snapshot()
        if not (self._late or self._lost):
            return snapshot
        return MappingProxyType({name: self._read(name, now) for name, now in snapshot.items()})

    def command(self, name: str, values: Mapping[str, float]) -> None:
        """Where the answer to a write is lost, the write itself has arrived or not."""
        self._unconfirmed.discard(name)
        if self._loses(name):
            self._unconfirmed.add(name)
            if self._random.random() < 0.5:
                return
        self._writes.setdefault(name, deque()).append((self._arrival_s(name), values))
        self._deliver(name)

    def _deliver(self, name: str) -> None:
        writes = self._writes[name]
        while writes and writes[0][0] <= self._house.time_s + _INSTANT_S:
            self._house.command(name, writes.popleft()[1])

    def _read(self, name: str, readings: Mapping[str, Reading]) -> Mapping[str, Reading]:
        now_s, answers = self._house.time_s, self._answers.setdefault(name, deque())
        answers.append((self._arrival_s(name), readings))
        while len(answers) > 1 and answers[1][0] <= now_s + _INSTANT_S:
            answers.popleft()
        if self._loses(name):
            return dict.fromkeys(readings, Reading(None, now_s, Quality.NO_ANSWER))
        refused = {ACCEPTS: Reading(0.0, now_s)} if name in self._unconfirmed else {}
        return {**answers[0][1], **refused}

    def _arrival_s(self, name: str) -> float:
        now_s = self._house.time_s
        delays_s = (e.amount for span, e in self._late if e.boiler == name and span.holds(now_s))
        return now_s + max(delays_s, default=0.0)

    def _loses(self, name: str) -> bool:
        now_s = self._house.time_s
        parts = (e.amount for span, e in self._lost if e.boiler == name and span.holds(now_s))
        return any(self._random.random() < part for part in parts)
