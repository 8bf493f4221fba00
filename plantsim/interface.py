"""A device's interface, which stands between its true values and whoever asks for them."""

from collections.abc import Callable, Sequence

from plantsim.faults import Fault, Kind


class Interface:
    """`truth` gives every point of the device, with its commands."""

    def __init__(self, truth: Callable[[], dict[str, float]]) -> None:
        self._truth = truth
        self._frozen: dict[str, float] | None = None
        self.suffer(())

    def suffer(self, faults: Sequence[Fault]) -> None:
        """These faults are in force from now on, and no others."""
        kinds = {fault.kind for fault in faults}
        self.silent = bool(kinds & {Kind.SILENT, Kind.SERVER_DOWN})
        self.refuses_writes = Kind.REFUSE_WRITES in kinds
        self.loses_writes = bool(kinds & {Kind.LOST_WRITES, Kind.FROZEN})
        self._frozen = (self._frozen or self._truth()) if Kind.FROZEN in kinds else None
        self._sentinels = {f.point: f.amount for f in faults if f.kind is Kind.NO_VALUE}

    @property
    def frozen(self) -> bool:
        return self._frozen is not None

    def read(self) -> dict[str, float]:
        return (self._frozen or self._truth()) | self._sentinels
