"""Logs go to stderr: readable on a terminal, and a JSON object to a line elsewhere."""

import logging
import math
import sys
from typing import TYPE_CHECKING

import structlog
from structlog.typing import EventDict, Processor

if TYPE_CHECKING:
    from controller.plant.schema import Plant
    from controller.supervisor.core import Event


def configure_logs(level: int = logging.INFO) -> None:
    processors: list[Processor] = [structlog.processors.add_log_level]
    if sys.stderr.isatty():
        processors += [
            structlog.processors.TimeStamper(fmt="%H:%M:%S", utc=False),
            structlog.dev.ConsoleRenderer(),
        ]
    else:
        processors += [
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            _spell_out_non_finite,
            structlog.processors.JSONRenderer(),
        ]
    structlog.configure(
        processors=processors,
        wrapper_class=structlog.make_filtering_bound_logger(level),
        # Looked up for each line, since a live display puts its own stream there.
        logger_factory=lambda *_: structlog.WriteLogger(sys.stderr),
    )
    # These two repeat on every retry what the drivers report once, with its cause.
    for library in ("asyncua", "pymodbus"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)


def log_event(event: "Event", plant: "Plant", now_s: float) -> None:
    details = {"boiler": event.boiler} if event.boiler else {}
    plant_time = plant.local_time(now_s).isoformat(timespec="seconds")
    getattr(structlog.get_logger(), event.level)(event.text, **details, plant_time=plant_time)


def _spell_out_non_finite(_logger: object, _level: str, event: EventDict) -> EventDict:
    """JSON has no NaN."""
    return {
        key: str(value) if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in event.items()
    }
