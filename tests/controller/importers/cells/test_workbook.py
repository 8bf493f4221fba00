import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from controller.importers.cells import workbook
from controller.series import Series
from tests.support import START_S

A, B = datetime.fromisoformat("2026-01-05"), datetime.fromisoformat("2026-01-05T00:15")
ALARMS = [["time", "steam_kg_s"], [A, 1.125], [B, 2]]
RESULT = Series([START_S, START_S + 900], [1.125, 2.0], START_S + 1800)


def saved(far_cell=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if far_cell:
        sheet[far_cell] = "x"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        ALARMS,
        [[], [None, "Steam report"], *([None, *row] for row in ALARMS), [None, "Sum", 3.125]],
        [["Date", "Time", "kg/s"], [A.date(), time(), 1.125], [A.date(), B.time(), 2]],
        [["Date", "Time", "kg/s"], [46027, 0, 1.125], [46027, 1 / 96, 2]],
        [["time", "steam_kg_s"], [46027, 1.125], [46027 + 1 / 96, 2]],
        [["time", "steam_kg_s"], ["05.01.2026 00:00", 1.125], ["05.01.2026 00:15", "2,0"]],
    ],
)
def test_a_sheet_gives_the_clean_files_result(read, rows):
    assert read(saved(data=rows)) == RESULT


def test_a_cover_sheet_is_passed_over(read):
    cover = [["Steam report"], ["Printed", date(2026, 2, 1)]]
    assert read(saved(cover=cover, data=ALARMS)) == RESULT


def test_two_sheets_of_data_need_a_choice(read, refusal):
    content = saved(north=ALARMS[:2], south=ALARMS)
    assert "in the sheets 'north', 'south'; choose with --sheet" in refusal(content)
    assert read(content, sheet="South") == RESULT
    assert "--sheet: none is named 'east'" in refusal(content, sheet="east")


def test_a_fault_is_named_by_the_sheets_own_row(refusal):
    assert "row 5: 'steam_kg_s' must be a" in refusal(saved(data=[[], [], *ALARMS[:2], [B, "x"]]))


def test_a_sheet_that_a_stray_cell_makes_vast_is_refused_unread(refusal):
    assert "cells, and the limit is" in refusal(saved("XFD1000000", data=ALARMS))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_UNPACKED_MB", 1)
    content = io.BytesIO(saved(data=ALARMS))
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 1_000_000)
    assert "unpacks to more than the limit of 1 MB" in refusal(content.getvalue())


def test_what_is_no_workbook_is_refused(refusal):
    other = io.BytesIO()
    with zipfile.ZipFile(other, "w") as archive:
        archive.writestr("word/document.xml", "<p/>")
    assert "no xlsx workbook" in refusal(other.getvalue())
    assert "is a damaged workbook" in refusal(saved(data=ALARMS)[:999])
    assert "save it as plain xlsx or CSV" in refusal(b"\xd0\xcf\x11\xe0" + bytes(99))
