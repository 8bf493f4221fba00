"""The routes for reports."""

import pytest

from benchmarks.year import make_accounts
from controller.plant.table import Span
from drivers.units import DAY_S
from tests.controller.console import served
from tests.support import START_S, paper_plant


async def test_a_bad_question_is_refused_before_any_report_is_made(bench):
    for query, cause in {
        "from=2026-01-05&to=2026-01-04": "from must be before to",
        "from=soon": "not an ISO 8601 time",
        "by=week": "by must",
    }.items():
        answer = await bench.http.get(f"/api/report?{query}")
        assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)


async def test_without_a_state_folder_there_is_no_report(tmp_path):
    async with served.bench(tmp_path, state=False) as bench:
        assert (await bench.http.get("/api/report.csv")).status_code == 404


@pytest.mark.long
async def test_a_viewer_downloads_files_that_are_named_by_their_dates_alone(bench):
    assert "holds no history" in (await bench.http.get("/api/report")).json()["detail"]
    plant = paper_plant(plant={"name": '"; filename="other.exe'})
    make_accounts(bench.state, plant, Span(START_S - 2 * DAY_S, START_S))
    bench.edit(login_on_loopback=True)
    assert (await bench.http.get("/api/report.csv")).status_code == 401
    answer = await bench.http.get("/api/report.csv", headers=served.VIEWER)
    disposition = 'attachment; filename="report-2026-01-03-to-2026-01-05.csv"'
    assert answer.headers["content-disposition"] == disposition
    assert len(answer.text.splitlines()) == 1 + 3 * 6
    unknown = await bench.http.get("/api/report.html?boiler=B9", headers=served.VIEWER)
    assert (unknown.status_code, "no boiler is named 'B9'" in unknown.text) == (422, True)
