"""`report.html`: a study's results in one file that works offline."""

import base64
import hashlib
from importlib import resources
from pathlib import Path

import jinja2

from controller.operations.units import plant_units
from controller.study import report_words as words
from controller.study.amounts import run_amounts
from controller.study.comparison import MOST_EXTRA_UNSERVED, MOST_UNSERVED
from controller.study.log_words import log_words
from controller.study.report_boilers import boiler_columns
from controller.study.report_inputs import inputs
from controller.study.report_plots import has_saving, plot_data, reference
from controller.study.report_sweep import cheaper_tunings, sweep_chart, sweep_table
from controller.study.results import WARNINGS, Results

REPORT = "report.html"

_STYLES = ("static/uplot/uPlot.min.css", "study/page/report.css")
_SCRIPTS = (
    "static/uplot/uPlot.iife.min.js",
    "static/touch-zoom.js",
    "study/page/plots.js",
    "study/page/report.js",
)


def write_report(results: Results, folder: Path) -> None:
    style, script = ("\n".join(map(_shipped, paths)) for paths in (_STYLES, _SCRIPTS))
    # The library's licence asks to travel with each copy of it.
    script = f"/* uPlot: {_shipped('static/uplot/LICENSE')}*/\n{script}"
    plant, sweep = results.case.plant, results.sweep
    page = _template().render(
        results=results,
        units=plant_units(plant),
        amounts=run_amounts(plant),
        warnings_file=WARNINGS,
        answer=words.answer(results),
        rows=words.rows(results),
        boilers={
            standing.name: boiler_columns(plant, results.outcomes[standing.name])
            for standing in results.comparison.standings
        },
        log=results.against_log and log_words(results.against_log, plant),
        inputs=inputs(results.case),
        sweep=sweep and sweep_table(plant, sweep),
        cheaper_tunings=cheaper_tunings(results),
        chart=sweep and sweep_chart(plant, sweep),
        baseline=results.comparison.baseline_name,
        most_extra_unserved=MOST_EXTRA_UNSERVED,
        most_unserved=MOST_UNSERVED,
        reference=reference(results),
        with_saving=[name for name in results.outcomes if has_saving(results, name)],
        data=plot_data(results),
        style=style,
        script=script,
    )
    (folder / REPORT).write_bytes(page.encode())


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(duration=words.duration, money=words.money, digest=_digest)
    return environment.from_string(_shipped("study/page/report.html.jinja"))


def _shipped(path: str) -> str:
    return resources.files("controller").joinpath(path).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    """How a Content-Security-Policy names the one script or style that it allows."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
