"""What is typical of each type of boiler. The figures are round ones, and not any maker's."""

import re
from typing import NamedTuple


class BoilerType(NamedTuple):
    names: tuple[str, ...]
    radiation_pct: float
    """Of the fuel at full fire, whatever the load."""
    stroke_s: float
    """The least time from no load to full load."""
    starting_fire: float
    """Of the fuel at full fire. An electrode boiler that has cold starts takes what those need."""
    min_off_min: float
    startup_min: float
    min_on_min: float
    pressure_rise_bar_min: float
    """At 10 bar."""
    cold_after_min: float | None = None
    cold_startup_min: float | None = None
    """A type that has cold starts can be kept warm instead."""


ELECTRODE = BoilerType(("electrode",), 0.3, 50, 0.04, 5, 2, 10, 3.0, 240, 30)
ELECTRIC_EFFICIENCY, ELECTRODE_TURNDOWN = 0.99, 50.0
TYPES = (
    BoilerType(("fire-tube", "shell", "scotch marine"), 1.0, 75, 0.22, 20, 10, 60, 1.0, 240, 120),
    BoilerType(("water-tube",), 1.5, 100, 0.2, 30, 15, 120, 3.0, 180, 90),
    BoilerType(("coil", "once-through", "steam generator"), 1.0, 35, 0.33, 5, 5, 15, 7.0),
    ELECTRODE,
)


def type_named(name: object) -> BoilerType:
    def letters(text: object) -> str:
        return re.sub(r"[\s_-]", "", str(text).lower())

    for kind in TYPES:
        if letters(name) in map(letters, kind.names):
            return kind
    raise ValueError(
        'must be "fire-tube" or "shell", "water-tube", "coil" or "once-through", or "electrode"'
    )
