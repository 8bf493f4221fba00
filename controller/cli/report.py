"""`boilerhouse report`"""

import textwrap
from argparse import Namespace
from pathlib import Path

from controller.cli.inputs import period, tell
from controller.cli.terminal import print_table, progress
from controller.errors import InputError
from controller.history import database
from controller.history.export import newest_plant
from controller.plant.schema import Plant
from controller.reports.forms import in_form
from controller.reports.report import Question, make_report
from controller.reports.schema import Report
from controller.reports.shown import ShownReport, ShownTable, shown
from controller.text import no_such_boiler

_WIDTH = 100


def main(args: Namespace) -> None:
    with database.reading(args.state) as connection:
        plant = newest_plant(connection)
        question = Question(period(args, plant), args.by)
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
    for note in report.notes:
        print(f"\n{textwrap.fill(note, _WIDTH)}")


def _print_table(table: ShownTable) -> None:
    print(f"\n{table.title}")
    print_table([table.heads, table.units, *((row.name, *row.cells) for row in table.rows)])
