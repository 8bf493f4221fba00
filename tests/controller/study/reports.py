"""A study's results made up for its report, and that report as a reader has it."""

import json
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from controller.study.case import BoilerSummary, Case, Outcome, Summary, Trace
from controller.study.comparison import Comparison
from controller.study.least_cost import LeastCost
from controller.study.results import Results
from controller.study.strategies import STRATEGIES
from tests.support import paper_plant, series

DEMAND = series([2.5] * 4, 10_000)  # 100 t
LONG_NAMES = [
    *(f"North house boiler {n:02}" for n in range(1, 11)),
    *(f"Steam boiler {n} (South house)" for n in range(11, 21)),
]


class Page(HTMLParser):
    """A report as a reader without JavaScript has it, and what else it holds."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.code, self._words = [], [], []
        self.feed(html := path.read_text(encoding="utf-8"))
        self.text = " ".join("".join(self._words).split())
        heading = re.search("<h1>(.*)</h1>", html, re.DOTALL)[1]
        self.headline = " ".join(re.sub("<.*?>", "", heading).split())
        self.boiler_tables = list(map(_rows, re.findall(r"(?s)<details.*?</details>", html)))
        self.opening = self.text.partition(" Strategies ")[0]
        self.style, data, self.script = self.code
        self.data = json.loads(data)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        (self.code if self.cdata_elem in ("script", "style") else self._words).append(data)


def _rows(table):
    return {
        name: dict(re.findall(r'<td data-label="(.*?)">(.*?)</td>', cells))
        for name, cells in re.findall(r'(?s)<th scope="row">(.*?)</th>(.*?)</tr>', table)
    }


def with_boilers(plant, names):
    boilers = tuple(plant.boilers[0].model_copy(update={"name": name}) for name in names)
    return plant.model_copy(update={"boilers": boilers})


def case_of(plant=None, **changes):
    return replace(Case(plant or paper_plant(), DEMAND, DEMAND, DEMAND.end_s), **changes)


def results_of(costs, case=None, exact=True, points=4):
    """`costs` holds (cost, unserved tonnes) by strategy. An unserved tonne is charged 100."""
    case, rng = case or case_of(), np.random.default_rng(0)
    shape = (points, len(case.plant.boilers))

    def outcome(cost, unserved_t):
        trace = Trace(
            (case.end_s - case.start_s) / points,
            *rng.random((3, points), dtype=np.float32),
            np.linspace(cost / points, cost, points),
            rng.integers(5, size=shape, dtype=np.int8),
            *rng.random((2, *shape), dtype=np.float32),
        )
        if (fuels := len(case.plant.fuels)) > 1:  # 1 kg/s from the first, 2 from the second.
            trace = trace._replace(by_fuel_kg_s=np.tile(np.arange(1.0, fuels + 1), (points, 1)))
        steam_kg, shares = 1000 * (100 - unserved_t), rng.dirichlet(np.ones(shape[1])).tolist()
        boilers = tuple(
            BoilerSummary(
                9e4 * part, 4e3 * part, 3 * (n == 0), steam_kg * part, 5e3 * part, cost * part
            )
            for n, part in enumerate(shares)
        )
        return Outcome(Summary(cost, 5000.0, 100 - unserved_t, unserved_t, 3), boilers, trace)

    outcomes = {name: outcome(*figures) for name, figures in costs.items()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("controller.study.comparison.full_load_cost_per_t", lambda *_: 100.0)
        comparison = Comparison.of(case, {name: o.summary for name, o in outcomes.items()})
    strategies = [STRATEGIES[name] for name in costs]
    return Results(case, strategies, outcomes, comparison, LeastCost(800.0, 0.0, exact))
