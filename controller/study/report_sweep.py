"""A sweep's table, for the terminal and the report, and the report's chart of it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from controller.operations.units import plant_units
from controller.operations.words import listed
from controller.plant.schema import Plant
from controller.study.case import Summary
from controller.study.report_words import money
from controller.study.results import Results
from controller.study.strategies import OPTIMAL, baseline_of
from controller.study.sweep import Sweep, with_lost_steam

# The chart's frame, in the units of its SVG.
LEFT, RIGHT, TOP, BOTTOM = 84, 540, 20, 300
_LINE = 13
_LABEL = 60
_TICKS = 5


class Mark(NamedTuple):
    x: float
    y: float
    label: str
    label_y: float = 0.0


class Chart(NamedTuple):
    priced: list[Mark]
    tuned: list[Mark]
    x_ticks: dict[str, float]
    y_ticks: dict[str, float]
    frame: tuple[int, ...] = LEFT, RIGHT, TOP, BOTTOM


def sweep_table(plant: Plant, sweep: Sweep) -> list[list[str]]:
    """The first row holds the headings."""
    units, currency, baseline = plant_units(plant), plant.site.currency, baseline_of(plant).name
    steam = units.steam_amount.name

    def row(name: str, summary: Summary, *totals: str) -> list[str]:
        unserved = units.tonnes(summary.unserved_t, 3)
        return [name, money(summary.cost), unserved, f"{summary.starts:,}", *totals]

    headings = f"Cost {currency}", f"Unserved {steam}", "Starts"
    rows = [["Run", *headings, "With lost steam at that price", f"Best {baseline} likewise"]]
    for price, summary in sweep.priced.items():
        best = sweep.best_tuning(price)
        ours, theirs = (money(with_lost_steam(s, price)) for s in (summary, sweep.tuned[best]))
        name = f"{OPTIMAL.name} at {_price(plant, price)} {currency}/{steam}"
        rows.append(row(name, summary, ours, f"{theirs} at {best}"))
    return rows + [row(f"{baseline} at {t}", s, "", "") for t, s in sweep.tuned.items()]


def cheaper_tunings(results: Results) -> str:
    """Where a tuning of the baseline beats `optimal`, as the headline has it or as it was swept."""
    if (sweep := results.sweep) is None:
        return ""
    if not (said := [*_beats_the_headline(results, sweep), *_beats_at_a_price(results, sweep)]):
        return ""
    opening = f"Tuned with hindsight, {results.comparison.baseline_name} beats {OPTIMAL.name}."
    return " ".join([opening, *said])


def _beats_the_headline(results: Results, sweep: Sweep) -> Iterator[str]:
    """Like for like, and not by serving less."""
    plant, comparison, ours = results.case.plant, results.comparison, results.comparison.subject
    service, ours_t = comparison.service, ours.summary.unserved_t
    costs = {
        tuning: with_lost_steam(summary, comparison.price_per_t)
        for tuning, summary in sweep.tuned.items()
        if service.is_fair(summary.unserved_t, ours_t)
    }
    if ours.name != OPTIMAL.name or not costs:
        return
    best = min(costs, key=costs.__getitem__)
    if (less := round(ours.like_for_like_cost - costs[best], 2)) > 0:
        theirs, own = (
            plant_units(plant).tonnes_text(t, 3) for t in (sweep.tuned[best].unserved_t, ours_t)
        )
        yield (
            f"With its thresholds at {best} it cost {money(less)} {plant.site.currency} less, "
            f"like for like, and left {theirs} unserved against {own}."
        )


def _beats_at_a_price(results: Results, sweep: Sweep) -> Iterator[str]:
    plant = results.case.plant
    prices = [
        _price(plant, price)
        for price, summary in sweep.priced.items()
        if round(with_lost_steam(sweep.tuned[sweep.best_tuning(price)], price), 2)
        < round(with_lost_steam(summary, price), 2)
    ]
    if prices:
        unit = f"{plant.site.currency}/{plant_units(plant).steam_amount.name}"
        yield f"Its best tuning wins the sweep with lost steam at {listed(prices)} {unit}."


def sweep_chart(plant: Plant, sweep: Sweep) -> Chart:
    runs = [(_price(plant, price), summary) for price, summary in sweep.priced.items()]
    runs += [(str(tuning), summary) for tuning, summary in sweep.tuned.items()]
    kg = plant_units(plant).steam_amount.factor
    unserved = [1000 * summary.unserved_t / kg for _, summary in runs]
    across = _Axis([0.0, *unserved], LEFT, RIGHT, least_span=0.01)
    up = _Axis([summary.cost for _, summary in runs], BOTTOM, TOP, least_span=1.0)
    places = zip(map(across.at, unserved), runs, strict=True)
    marks = _labelled([Mark(x, up.at(summary.cost), name) for x, (name, summary) in places])
    count = len(sweep.priced)
    return Chart(marks[:count], marks[count:], across.ticks, up.ticks)


def _price(plant: Plant, price_per_t: float) -> str:
    return f"{round(plant_units(plant).per_amount(price_per_t), 2):,.12g}"


def _labelled(marks: Sequence[Mark]) -> list[Mark]:
    """Runs often come out alike, so a label moves up until it is clear of those below it."""
    placed: dict[int, Mark] = {}
    for index, mark in sorted(enumerate(marks), key=lambda pair: -pair[1].y):
        near = (other.label_y for other in placed.values() if abs(other.x - mark.x) < _LABEL)
        placed[index] = mark._replace(label_y=min([mark.y, *(y - _LINE for y in near)]))
    above = max(0.0, _LINE - min(mark.label_y for mark in placed.values()))
    return [mark._replace(label_y=mark.label_y + above) for _, mark in sorted(placed.items())]


class _Axis:
    """It runs between round figures that enclose the values."""

    def __init__(self, values: Sequence[float], start: int, end: int, least_span: float) -> None:
        low, high = min(values), max(*values, min(values) + least_span)
        power = math.floor(math.log10((high - low) / _TICKS))
        steps = (digit * 10.0**power for digit in (1, 2, 5, 10, 20))
        step = next(step for step in steps if (high - low) / step <= _TICKS)
        values = [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
        self._low, self._start = values[0], start
        self._scale = (end - start) / (values[-1] - values[0])
        self.ticks = {f"{v:z,.{max(0, -power)}f}".replace("-", "−"): self.at(v) for v in values}

    def at(self, value: float) -> float:
        return round(self._start + (value - self._low) * self._scale, 1)
