"""What the webhook is sent for an alarm. The JSON's names are public interface."""

import re
from typing import Literal

from controller.operations.schema import AlarmStatus, Shown

_FULL_WIDTH = 0xFEE0  # From an ASCII sign to its look-alike, which no tool takes for markup.
_MARKUP = re.compile(
    r"""[<>@*~`\[\]|\\]  # Links, mentions and emphasis.
    | (?<![^\W_])_ | _(?![^\W_])  # An underscore, unless it is within a word.
    | &(?=\#?\w+;) | :(?=//) | (?<=www)\.  # Entities, and what would turn into a link.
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


def message(alarm: AlarmStatus, plant: str, dropped: int) -> Message:
    heading = "Cleared" if alarm.cleared else f"{alarm.severity.capitalize()} alarm"
    place = f"{plant}, {alarm.boiler}" if alarm.boiler else plant
    text = f"{heading} at {place}, {alarm.cleared or alarm.raised:%Y-%m-%d %H:%M %Z}: {alarm.text}"
    if alarm.cause and not alarm.cleared:
        text += f" Cause: {alarm.cause.rstrip('.')}."
    if dropped:
        text += f" Earlier messages lost: {dropped}. See the console."
    event: Literal["raised", "cleared"] = "cleared" if alarm.cleared else "raised"
    return Message(text=chat_text(text), plant=plant, event=event, alarm=alarm, dropped=dropped)


def chat_text(text: str) -> str:
    """Chat tools have no escape in common, so the signs that any of them acts on are replaced."""
    line = " ".join("".join(sign if sign.isprintable() else " " for sign in text).split())
    return _MARKUP.sub(lambda found: chr(ord(found[0]) + _FULL_WIDTH), line)
