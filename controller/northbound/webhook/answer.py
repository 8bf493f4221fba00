"""What a receiver's answer means."""

import re
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import NamedTuple

import httpx

from drivers.clock import Clock

LONGEST_WAIT_S = 900.0
"""Alarms are not held back for longer on anyone's word. To ask again so seldom is no burden."""

_NOT_NOW = (408, 425, 429)
_HINTS = {
    401: "; check the token",
    403: "; check the URL and the token",
    404: "; check the URL",
    407: "; check the proxy's user and password",
    410: "; the URL is no longer in use",
    429: ", as it gets too many messages",
}


class Answer(NamedTuple):
    status: int
    text: str
    """How its body begins, less our secrets. It is for the terminal, and not for the log."""
    wait_s: float

    @property
    def accepts(self) -> bool:
        return httpx.codes.is_success(self.status)

    @property
    def refuses(self) -> bool:
        """The same request would fare no better later."""
        return httpx.codes.is_client_error(self.status) and self.status not in _NOT_NOW

    @property
    def cause(self) -> str:
        """The same for each such answer, since a new cause makes a new alarm."""
        word = f" ({self.text})" if re.fullmatch(r"[a-z]+(_[a-z]+){1,5}", self.text) else ""
        hint = _HINTS.get(self.status, "")
        if httpx.codes.is_redirect(self.status):
            hint = ", and redirects are not followed"
        return f"it answers with status {self.status}{word}{hint}"


def retry_after_s(headers: httpx.Headers) -> float:
    """A date is measured on the receiver's own clock if it shows one, as ours may be wrong."""
    asked = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]*)?", asked):
        wait_s = float(asked)
    elif (until_s := _time_s(asked)) is not None:
        wait_s = until_s - (_time_s(headers.get("Date", "")) or Clock().now_s())
    else:
        return 0.0
    return min(max(wait_s, 0.0), LONGEST_WAIT_S)


def _time_s(text: str) -> float | None:
    try:
        moment = parsedate_to_datetime(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None
