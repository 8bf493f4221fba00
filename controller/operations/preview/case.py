"""What a preview is asked about. It crosses to the preview's process, so it is plain data."""

from typing import NamedTuple

from controller.control.orders import Override
from controller.forecast.learner import Learnt
from controller.history.records import Scan
from controller.plant.schema import Plant, Pressure
from controller.plant.table import Span


class Change(NamedTuple):
    before: tuple[Override, ...]
    after: tuple[Override, ...]
    order: Override
    """The one that is placed or ended."""
    text: str

    @property
    def places(self) -> bool:
        return self.order in self.after

    @property
    def span(self) -> Span:
        return Span(self.order.start_s, self.order.end_s)


class SettingsChange(NamedTuple):
    orders: tuple[Override, ...]
    plants: tuple[Plant, Plant]
    """Without the change, and with it."""
    built_for: Pressure | None
    """The file's, for which the boilers' own controllers and the consumers are set."""
    span: Span
    """It has no end, so this is the time in which it first tells."""
    text: str

    @property
    def before(self) -> tuple[Override, ...]:
        return self.orders

    @property
    def after(self) -> tuple[Override, ...]:
        return self.orders


class Case(NamedTuple):
    scan: Scan
    change: Change | SettingsChange
    learnt: Learnt

    @classmethod
    def of(cls, scan: Scan, change: Change | SettingsChange, learnt: Learnt) -> "Case":
        """The drivers' read-only mappings cannot be pickled."""
        snapshot = {device: dict(readings) for device, readings in scan.inputs.snapshot.items()}
        return cls(scan._replace(inputs=scan.inputs._replace(snapshot=snapshot)), change, learnt)
