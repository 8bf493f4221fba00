"""`make forecast DATA=FOLDER`: the learnt forecast's errors on each `*-week.csv` of a folder.

The learner is given the `*-history.csv` beside it, and then sees the week a minute at a time.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.cli.inputs import demand_file
from controller.cli.terminal import print_table
from controller.forecast.learner import REFIT_EVERY_S, Learner
from controller.forecast.slots import SLOT_S
from controller.importers.read import read_history
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant
from controller.series import Series
from tests.support import PAPER_PLANT

LEADS_MIN = (10, 30, 60, 120, 360, 720, 1440, 2160)
_SCAN_S = 60.0
_FIFTH = 0.98


class Score(NamedTuple):
    """Of the ten minutes that end so far ahead. The errors are as multiples of holding's."""

    rms: float
    absolute: float
    margin: float
    """From the forecast to its spread's fifth level, as a part of mean demand."""
    passed: float
    """How often demand passed that level, which should be about one time in thirty."""


def scores(plant: Plant, history: Series | None, demand: Series) -> dict[int, Score]:
    """By lead in minutes, against holding the last value that the learner was shown."""
    learner, last_kg_s, made = Learner(plant, history), None, []
    for now_s in np.arange(demand.start_s, demand.end_s, _SCAN_S).tolist():
        if (now_s - demand.start_s) % REFIT_EVERY_S == 0:
            learner.refit(now_s)
        prediction = learner.prediction(now_s)
        if prediction and prediction.made_s == now_s and last_kg_s is not None:
            made.append((prediction, last_kg_s))
        last_kg_s = demand.at(now_s)
        learner.observe(now_s, last_kg_s)

    def score(lead_s: float) -> Score:
        rows = []
        for prediction, held_kg_s in made:
            if (end_s := prediction.made_s + lead_s) <= demand.end_s:
                came = demand.mean(end_s - SLOT_S, end_s), demand.peak(end_s - SLOT_S, end_s)
                errors = prediction.errors(end_s - SLOT_S, end_s)
                said = prediction.at(end_s - SLOT_S), errors.level_kg_s(_FIFTH)
                rows.append((*came, *said, held_kg_s))
        mean, peak, expected, margin, held = np.array(rows).T
        return Score(
            float(np.linalg.norm(mean - expected) / np.linalg.norm(mean - held)),
            float(np.abs(mean - expected).sum() / np.abs(mean - held).sum()),
            float(margin.mean() / mean.mean()),
            float(np.mean(peak > expected + margin + 1e-4)),
        )

    return {lead_min: score(60.0 * lead_min) for lead_min in LEADS_MIN}


def history_of(week: Path) -> Path:
    return week.with_name(week.name.removesuffix("week.csv") + "history.csv")


def main(folder: Path) -> None:
    weeks = [week for week in sorted(folder.glob("*-week.csv")) if history_of(week).is_file()]
    if not weeks:
        sys.exit(f"{folder}: holds no *-week.csv with a *-history.csv; name the folder with DATA=")
    plant = load_plant(PAPER_PLANT)
    rows = [["Week", "Lead min", "RMS of holding's", "Absolute of holding's", "Margin", "Passed"]]
    for week in weeks:
        history = read_history(history_of(week), plant.site.zone, plant.schedule.step_s)
        for lead_min, score in scores(plant, history, demand_file(week, plant)).items():
            ratios = [f"{score.rms:.3f}", f"{score.absolute:.3f}"]
            parts = [f"{score.margin:.1%}", f"{score.passed:.1%}"]
            rows.append([week.stem, str(lead_min), *ratios, *parts])
    print_table(rows)


if __name__ == "__main__":
    main(Path(*sys.argv[1:2]))
