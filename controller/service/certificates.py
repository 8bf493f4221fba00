"""The calendar's look at the certificates, so that none expires unannounced."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from controller.plant.file.certificates import certificate_warnings
from controller.plant.schema import Plant
from controller.recurring import Job, recurring
from drivers.clock import Clock

_EVERY_S = 60.0  # Whoever renews one wants to see its alarm clear.


class CertificateWatch:
    """`plant` gives the newest at each call, and `folder` is that of its file."""

    def __init__(self, plant: Callable[[], Plant], folder: Path) -> None:
        self.failure = ""
        self._plant, self._folder = plant, folder

    def scheduled(self) -> AbstractContextManager[Job]:
        return recurring(self.run, 0.0, _EVERY_S, partial(setattr, self, "failure"))

    def run(self) -> None:
        self.failure = "; ".join(certificate_warnings(self._plant(), self._folder, Clock().now_s()))
