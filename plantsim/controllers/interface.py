"""A device's interface, which stands between its true values and whoever asks for them."""

from collections.abc import Callable, Sequence

from plantsim.faults import Fault, Kind


class Interface:
    """`truth` gives every point of the device, with its commands."""

    def __init__(self, truth: Callable[[], dict[str, float]]) -> None:
        self._truth = truth
        self._frozen: dict[str, float] | None = None
        self._stuck: dict[str, float] = {}
        self.set_faults(())

    def set_faults(self, faults: Sequence[Fault]) -> None:
        """These faults are in force from now on, and no others."""
        kinds = {fault.kind for fault in faults}
        self.silent = bool(kinds & {Kind.SILENT, Kind.SERVER_DOWN})
        self.refuses_writes = Kind.REFUSE_WRITES in kinds
        self.loses_writes = bool(kinds & {Kind.LOST_WRITES, Kind.FROZEN})
        self._frozen = (self._frozen or self._truth()) if Kind.FROZEN in kinds else None
        stuck = (fault.point for fault in faults if fault.kind is Kind.FROZEN_POINT)
        self._stuck = {point: (self._truth() | self._stuck)[point] for point in stuck}
        self._errors = {f.point: f.amount for f in faults if f.kind is Kind.METER_ERROR}
        self._sentinels = {f.point: f.amount for f in faults if f.kind is Kind.NO_VALUE}

    @property
    def frozen(self) -> bool:
        return self._frozen is not None

    def read(self) -> dict[str, float]:
        values = self._frozen or self._truth()
        wrong = {point: values[point] * (1 + error) for point, error in self._errors.items()}
        return values | wrong | self._stuck | self._sentinels
