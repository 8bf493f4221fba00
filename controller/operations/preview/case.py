"""What a preview is asked about. It crosses to the preview's process, so it is plain data."""

from typing import NamedTuple

from controller.control.orders import Override
from controller.forecast.learner import Learnt
from controller.history.records import Scan


class Change(NamedTuple):
    before: tuple[Override, ...]
    after: tuple[Override, ...]
    order: Override
    """The one that is placed or ended."""
    text: str

    @property
    def places(self) -> bool:
        return self.order in self.after


class Case(NamedTuple):
    scan: Scan
    change: Change
    learnt: Learnt

    @classmethod
    def of(cls, scan: Scan, change: Change, learnt: Learnt) -> "Case":
        """The drivers' read-only mappings cannot be pickled."""
        snapshot = {device: dict(readings) for device, readings in scan.inputs.snapshot.items()}
        return cls(scan._replace(inputs=scan.inputs._replace(snapshot=snapshot)), change, learnt)
