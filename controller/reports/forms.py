"""The forms that a report can take as a file or as an answer."""

from typing import Literal

from controller.plant.schema import Plant
from controller.reports.page import as_page
from controller.reports.schema import Report
from controller.reports.shown import shown
from controller.reports.spreadsheet import as_csv

Form = Literal["json", "csv", "html", "served", "shown"]
"""`served` is the page as the console gives it, and `shown` its text as JSON."""


def in_form(form: Form, report: Report, plant: Plant, boiler: str | None) -> bytes:
    """JSON and CSV have the periods of every boiler, and the others those of one or the plant's."""
    if form == "json":
        return report.model_dump_json().encode()
    if form == "csv":
        return as_csv(report, plant)
    text = shown(report, plant, boiler)
    if form == "shown":
        return text.model_dump_json().encode()
    return as_page(text, served=form == "served")
