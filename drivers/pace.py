"""Whether each link carries the scan."""

from collections import Counter
from collections.abc import Mapping

from drivers.endpoint import Endpoint

_RAISED_AFTER = 2  # Of the link's own scans, by when each of its devices has been timed anew.
_CLEARS_BELOW = 0.8  # Of the scan's period ...
_CLEARS_AFTER = 30  # ... for so many scans.


class SlowLinks:
    """Judges wall time against the plant file's period, so a hurried simulation changes nothing."""

    def __init__(self) -> None:
        self._scan_s = 0.0
        self._causes: dict[Endpoint, str] = {}
        self._slow_scans: Counter[Endpoint] = Counter()
        self._good_scans: Counter[Endpoint] = Counter()

    @property
    def cause(self) -> str:
        """Blank if all is well. A link's words stay as they first were, or they would be news."""
        return "; ".join(self._causes.values())

    def note(self, needed_s: Mapping[Endpoint, float], scan_s: float) -> None:
        """Once a scan, with the time that each link needs for one."""
        if scan_s != self._scan_s or not self._causes.keys() <= needed_s.keys():  # An edit.
            self._scan_s, self._causes = scan_s, {}
        for endpoint, takes_s in needed_s.items():
            slow, good = takes_s > scan_s, takes_s < _CLEARS_BELOW * scan_s
            self._slow_scans[endpoint] = self._slow_scans[endpoint] + 1 if slow else 0
            self._good_scans[endpoint] = self._good_scans[endpoint] + 1 if good else 0
            if self._slow_scans[endpoint] * scan_s > _RAISED_AFTER * takes_s:
                cause = f"{endpoint} takes {takes_s:.1f} s for a scan, and scan_s is {scan_s:g}"
                self._causes.setdefault(endpoint, cause)
            elif self._good_scans[endpoint] >= _CLEARS_AFTER:
                self._causes.pop(endpoint, None)
