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
    """The totals come first. The plant's rows have no boiler, and the unknown is an empty cell."""
    amounts = columns.amounts(plant, report)
    shares = [Column(c.estimated, f"{c.title} estimated", "%") for c in amounts if c.estimated]
    own = [columns.COVERED, *amounts, *shares, *columns.PERFORMANCE, columns.METERED]
    own += [*columns.RUNNING, *columns.OF_THE_PLANT]
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    heads = (f"{column.title} ({column.unit})" if column.unit else column.title for column in own)
    writer.writerow(["Period", "From", "To", "Boiler", *heads])
    named: list[tuple[str, Accounts]] = [(p.name or "no record", p) for p in report.periods]
    digits = [column.decimals + _MORE_DECIMALS if column.unit else 0 for column in own]
    for name, accounts in [("total", report), *named]:
        for boiler, account in [("", accounts.plant), *accounts.boilers.items()]:
            values = (column.of(account) for column in own)
            cells = (v if v is None else f"{v:z.{n}f}" for v, n in zip(values, digits, strict=True))
            writer.writerow([name, accounts.start, accounts.end, spreadsheet_text(boiler), *cells])
    return file.getvalue().encode("utf-8-sig")  # The mark tells a spreadsheet that it is UTF-8.
