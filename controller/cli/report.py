"""`boilerhouse report`"""

import re
import textwrap
from argparse import Namespace
from pathlib import Path

from controller.cli.inputs import period, prices_file, tell
from controller.cli.terminal import print_table, progress
from controller.errors import InputError
from controller.history import database
from controller.history.export import newest_plant
from controller.plant.schema import Plant
from controller.plant.tariff import Tariff
from controller.reports.forms import in_form
from controller.reports.report import Question, make_report
from controller.reports.saving import Baseline
from controller.reports.schema import Report
from controller.reports.shown import ShownReport, ShownTable, shown
from controller.text import no_such_boiler
from controller.verification.log import read_plant_log
from controller.verification.meters import Hints

_WIDTH = 100


def main(args: Namespace) -> None:
    with database.reading(args.state) as connection:
        plant = newest_plant(connection)
        question = Question(period(args, plant), args.by, _baseline(args, plant))
        with progress("Reading the history"):
            report = make_report(connection, plant, question)
    if args.boiler is not None and args.boiler not in report.boilers:
        raise InputError(f"--boiler: {no_such_boiler(args.boiler, report.boilers)}")
    if args.out:
        _write(args.out, report, plant, args.boiler)
    if args.json:
        print(report.model_dump_json(ensure_ascii=True))
    else:
        _print(shown(report, plant, args.boiler))


def _baseline(args: Namespace, plant: Plant) -> Baseline:
    dates = Namespace(**{"from": args.baseline_from, "to": args.baseline_to})
    try:
        span = period(dates, plant)
    except InputError as error:
        raise InputError(re.sub(r"--(from|to)\b", r"--baseline-\1", str(error))) from error
    if args.baseline is None:
        for option in ("prices", "log_column", "log_unit", "heating_value"):
            if getattr(args, option):
                raise InputError(f"--{option.replace('_', '-')}: has no use without --baseline")
        return Baseline(span)
    hints = Hints(args.log_column, args.log_unit, args.heating_value)
    tariff = Tariff(plant, args.prices and prices_file(args.prices, plant))
    return Baseline(span, read_plant_log(args.baseline, plant, hints, tell).intervals(tariff))


def _write(folder: Path, report: Report, plant: Plant, boiler: str | None) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for form in ("html", "csv", "json"):
            (folder / f"report.{form}").write_bytes(in_form(form, report, plant, boiler))
    except OSError as error:
        place = error.filename or folder
        raise InputError(f"{place}: cannot be written: {error.strerror}") from error
    tell(f"{folder}: wrote report.html, report.csv and report.json")


def _print(report: ShownReport) -> None:
    """The totals come last, where they stay on the screen."""
    print(f"{report.title}: {report.period}")
    for table in (*report.periods, *report.totals):
        _print_table(table)
    _print_text(*report.notes, report.saving.conclusion)
    if report.saving.table:
        _print_table(report.saving.table)
    _print_text(*report.saving.remarks)


def _print_text(*paragraphs: str) -> None:
    for paragraph in paragraphs:
        print(f"\n{textwrap.fill(paragraph, _WIDTH)}")


def _print_table(table: ShownTable) -> None:
    print(f"\n{table.title}")
    print_table([table.heads, table.units, *((row.name, *row.cells) for row in table.rows)])
