"""A report as CSV, in the plant's units."""

import csv
import io

from controller.plant.schema import Plant
from controller.reports import columns
from controller.reports.columns import Column
from controller.reports.schema import Accounts, Report
from controller.text import spreadsheet_text

_MORE_DECIMALS = 2  # So that its rows add up to the totals that the page shows.


def as_csv(report: Report, plant: Plant) -> bytes:
    """The first row has the plant's totals and its saving.

    The plant's rows name no boiler, and the unknown is an empty cell.
    """
    amounts = columns.amounts(plant, report)
    shares = [Column(c.estimated, f"{c.title} estimated", "%") for c in amounts if c.estimated]
    own = [columns.COVERED, *amounts, *shares, *columns.PERFORMANCE, columns.METERED]
    own += [*columns.RUNNING, *columns.OF_THE_PLANT]
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    heads = (f"{column.title} ({column.unit})" if column.unit else column.title for column in own)
    saving = _saving(report, plant)
    writer.writerow(["Period", "From", "To", "Boiler", *heads, *saving])
    named: list[tuple[str, Accounts]] = [(p.name or "no record", p) for p in report.periods]
    digits = [column.decimals + _MORE_DECIMALS if column.unit else 0 for column in own]
    for name, accounts in [("total", report), *named]:
        for boiler, account in [("", accounts.plant), *accounts.boilers.items()]:
            values = (column.of(account) for column in own)
            cells = (v if v is None else f"{v:z.{n}f}" for v, n in zip(values, digits, strict=True))
            saved = saving.values() if account is report.plant else [None] * len(saving)
            where = name, accounts.start, accounts.end, spreadsheet_text(boiler)
            writer.writerow([*where, *cells, *saved])
    return file.getvalue().encode("utf-8-sig")  # The mark tells a spreadsheet that it is UTF-8.


def _saving(report: Report, plant: Plant) -> dict[str, str | None]:
    said = report.saving
    cells = {"Saving": said["verdict"]}
    for column in columns.savings(plant, report):
        estimate = (said["saving"] or {}).get(column.field)
        for key, words in ("saving", "saved"), ("margin", "saved ±"):
            digits = column.decimals + _MORE_DECIMALS
            text = estimate and f"{estimate[key] / column.factor:z.{digits}f}"
            cells[f"{column.title} {words} ({column.unit})"] = text
    return cells | {"Saving in words": said["conclusion"]}
