"""Logs go to stderr: readable on a terminal, and a JSON object to a line elsewhere."""

import logging
import math
import sys

import structlog
from structlog.typing import EventDict, Processor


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


def _spell_out_non_finite(_logger: object, _level: str, event: EventDict) -> EventDict:
    """JSON has no NaN."""
    return {
        key: str(value) if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in event.items()
    }
