"""`python -m benchmarks.changes`: how well `identify` finds changes in seeded synthetic logs."""

from time import process_time

import numpy as np

from controller.cli.terminal import print_table
from controller.identify.shifts import Change
from tests.controller.identify.synthetic import (
    CONVEX,
    changes_in,
    hard_healthy_log,
    identified,
    lasting_noise,
    loads,
    log_of,
)

_HEALTHY, _EACH = range(20_000, 21_000), 40
_WEEK, _ROW_S = 672, 900.0
_SIZES = (0.015, 0.02, 0.03, 0.04, 0.05)
_CASES = {  # The load, the rows after the step, and the noise that lasts for hours.
    "Midweek": ("wandering", 300, 0.0),
    "Midweek, at one load": ("one load", 300, 0.0),
    "Midweek, with 1% of lasting noise": ("wandering", 300, 0.01),
    "In the last 3 h": ("wandering", 12, 0.0),
}


def main() -> None:
    alarms = [seed for seed in _HEALTHY if changes_in(hard_healthy_log(seed))]
    print(f"Healthy logs with a change: {len(alarms)} of {len(_HEALTHY)}, at seeds {alarms}.")
    rows, within = [[f"Steps found, of {_EACH}", *(f"{size:.1%}" for size in _SIZES)]], []
    for name, case in _CASES.items():
        found = {size: _steps_found(size, *case) for size in _SIZES}
        rows.append([name, *(str(len(steps)) for steps in found.values())])
        within += [abs(s.size - size) <= s.error for size, steps in found.items() for s in steps]
    print_table(rows)
    print(f"The interval holds the true size in {np.mean(within):.0%} of {len(within)} steps.")
    _time_a_year()


def _steps_found(size: float, kind: str, after: int, lasting: float) -> list[Change]:
    """Those that are their log's only change, and within half a day of the truth."""
    steps, first = [], _WEEK - after
    for seed in range(_EACH):
        rng = np.random.default_rng([seed, round(1000 * size)])
        excess = size * (np.arange(_WEEK) >= first) + lasting_noise(_WEEK, rng, lasting)
        found = changes_in(log_of(CONVEX, loads(kind, _WEEK, rng), rng, excess=excess))
        if len(found) == 1 and abs(found[0].at_s - first * _ROW_S) < 12 * 3600:
            steps += found
    return steps


def _time_a_year() -> None:
    rng = np.random.default_rng(0)
    steam = loads("wandering", 365 * 96, rng).repeat(15)
    years = np.arange(len(steam)) / len(steam)
    for name, excess in {"healthy": 0.0, "serviced twice": 0.06 * (3 * years % 1)}.items():
        log = log_of(CONVEX, steam, rng, step_s=60.0, lag=0.5, excess=excess)
        began_s = process_time()
        changes = identified(log).timeline.changes
        took_s = process_time() - began_s
        print(f"A year of minutes, {name}: {len(changes)} changes, in {took_s:.1f} s of CPU.")


if __name__ == "__main__":
    main()
