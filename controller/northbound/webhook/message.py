"""What is said about an alarm, to programs and to people. The JSON's names are public interface."""

import re
from datetime import datetime
from typing import Literal, NamedTuple

from controller.operations.schema import AlarmStatus, Shown
from controller.plant.schema import Site

TEST = "test"
"""The key of the alarm that stands for a test message."""

_LONGEST_NAME, _LONGEST_CAUSE = 50, 600  # Characters. With these, a message suits every service.
_FULL_WIDTH = 0xFEE0  # From an ASCII sign to its look-alike, which no tool takes for markup.
_MARKUP = re.compile(
    r"""[<>@*~`\[\]|\\]  # Links, mentions and emphasis.
    | (?<![^\W_])_ | _(?![^\W_])  # An underscore, unless it is within a word.
    | &(?=\#?\w+;) | :(?=//) | (?<=www)\.  # Entities, and what would turn into a link.
    """,
    re.VERBOSE | re.IGNORECASE,
)
_MARKUP_OF_APPS = re.compile(
    r"""(?<=\w)\.(?=[^\W\d_]{2})  # A bare domain, of which they make a link.
    | :(?=[a-z+-][\w+-]*:)  # An emoji's code.
    | \{(?=\{)  # A function of an Adaptive Card.
    """,
    re.VERBOSE | re.IGNORECASE,
)


class Message(Shown):
    format: Literal[1] = 1
    text: str
    """One line for a chat tool. The other fields hold users' text exactly."""
    plant: str
    event: Literal["raised", "cleared"]
    alarm: AlarmStatus
    dropped: int
    """How many messages were lost since the last that was delivered."""


class Card(NamedTuple):
    """For a phone, whose locked screen shows the title and the first line. It holds no markup."""

    level: str
    """The severity, or "cleared", or "test"."""
    title: str
    lines: tuple[str, ...]


def message(alarm: AlarmStatus, site: Site, dropped: int) -> Message:
    place = f"{site.name}, {alarm.boiler}" if alarm.boiler else site.name
    time = _time(alarm.cleared or alarm.raised, site)
    text = f"{_heading(alarm)} at {place}, {time}: {alarm.text}"
    if alarm.cause and not alarm.cleared:
        text += f" Cause: {alarm.cause.rstrip('.')}."
    if dropped:
        text += f" {_loss(dropped)}"
    event: Literal["raised", "cleared"] = "cleared" if alarm.cleared else "raised"
    return Message(text=chat_text(text), plant=site.name, event=event, alarm=alarm, dropped=dropped)


def card(alarm: AlarmStatus, site: Site, dropped: int) -> Card:
    """Users' text never begins a line, where a dash or a number would make a list."""
    place = ", ".join(_clipped(name, _LONGEST_NAME) for name in (site.name, alarm.boiler) if name)
    cause = alarm.cause and f"Cause: {_clipped(alarm.cause.rstrip('.'), _LONGEST_CAUSE)}."
    raised = f"Raised {_time(alarm.raised, site)}"
    if alarm.cleared:  # What the alarm's text goes on to ask for is no longer wanted.
        was = f"It was: {alarm.text.partition('. ')[0].rstrip('.')}."
        lines = [was, cause, f"{raised}, cleared {_time(alarm.cleared, site)}."]
    else:
        lines = [alarm.text, cause, alarm.reaction and f"Meanwhile: {alarm.reaction}", f"{raised}."]
    if dropped:
        lines.append(_loss(dropped))
    title, *lines = (
        _MARKUP_OF_APPS.sub(_look_alike, chat_text(line))
        for line in (f"{_heading(alarm)} at {place}", *lines)
        if line
    )
    level = "cleared" if alarm.cleared else TEST if alarm.key == TEST else alarm.severity
    return Card(level, title, tuple(lines))


def chat_text(text: str) -> str:
    """Chat tools have no escape in common, so the signs that any of them acts on are replaced."""
    return _MARKUP.sub(_look_alike, one_line(text))


def one_line(text: str) -> str:
    return " ".join("".join(sign if sign.isprintable() else " " for sign in text).split())


def _look_alike(sign: re.Match[str]) -> str:
    return chr(ord(sign[0]) + _FULL_WIDTH)


def _heading(alarm: AlarmStatus) -> str:
    if alarm.key == TEST:
        return "Test message"
    return "Cleared" if alarm.cleared else f"{alarm.severity.capitalize()} alarm"


def _time(moment: datetime, site: Site) -> str:
    """A stored time has kept its offset, but not its zone's name."""
    return f"{moment.astimezone(site.zone):%Y-%m-%d %H:%M %Z}"


def _loss(dropped: int) -> str:
    return f"Earlier messages lost: {dropped}. See the console."


def _clipped(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"
