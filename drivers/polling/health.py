"""Whether a device's reads or writes fail, and when to try again."""

import structlog

from drivers.clock import wall_s
from drivers.link import Link

_FIRST_BACK_OFF_S = 0.1
_LONGEST_BACK_OFF_S = 2.0

_log = structlog.get_logger()


class Health:
    """Logs only the changes."""

    def __init__(self, name: str, link: Link, failed: str, recovered: str) -> None:
        self._context = {"device": name, "endpoint": str(link.endpoint)}
        self._failed, self._recovered = failed, recovered
        self._back_off_s = self._retry_s = 0.0

    @property
    def failing(self) -> bool:
        return self._back_off_s > 0

    @property
    def wait_s(self) -> float:
        return max(0.0, self._retry_s - wall_s()) if self.failing else 0.0

    def fail(self, cause: str) -> None:
        if not self.failing:
            _log.warning(self._failed, **self._context, cause=cause)
        self._back_off_s = min(max(2 * self._back_off_s, _FIRST_BACK_OFF_S), _LONGEST_BACK_OFF_S)
        self._retry_s = wall_s() + self._back_off_s

    def succeed(self) -> None:
        if self.failing:
            _log.info(self._recovered, **self._context)
        self.forget()

    def forget(self) -> None:
        self._back_off_s = 0.0
