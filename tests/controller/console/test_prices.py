import pytest

from controller.operations.prices.book import PriceBook
from tests.controller.console import served
from tests.controller.console.served import OPERATOR, client, healthy, site_with_console
from tests.processes import wait_until
from tests.support import PAPER_PLANT, START_S, paper_plant

CSV = OPERATOR | {"Content-Type": "text/csv"}


def row(clock, price=50, **more):
    return {"time": f"2026-01-05T{clock}", "electricity_per_mwh": price, **more}


def brief(rows):
    return [(r["time"][11:16], r["price"], r["source"], r["estimated"], r["user"]) for r in rows]


def with_electricity(tmp_path):
    return served.bench(tmp_path, plant=paper_plant(electricity={"price_per_mwh": 80}))


async def test_posted_prices_are_listed_apart_from_the_estimate_and_are_kept(tmp_path):
    async with with_electricity(tmp_path) as bench:

        async def listed():
            return (await bench.http.get("/api/prices?to=2026-01-05T04:00")).json()

        assert brief((await listed())["electricity_per_mwh"]) == [
            ("00:00", 80, "plant", False, None)
        ]
        rows = [row("00:00", -4.5), row("00:15", None), row("00:30", 7, end="2026-01-05T02:00")]
        answer = await bench.http.post("/api/prices", json={"prices": rows}, headers=OPERATOR)
        assert "at -4.5 to 7 EUR/MWh" in answer.json()["text"]
        text = "time;Belgien [ct/kWh];Polen [ct/kWh]\n2026-01-05 01:00;9,15;3,1\n"
        await bench.http.post("/api/prices?column=belg", content=text, headers=CSV)
        prices = await listed()
        assert brief(prices["electricity_per_mwh"]) == [
            ("00:00", -4.5, "api", False, "olga"),
            ("00:15", 80, "estimate", True, None),
            ("00:30", 7, "api", False, "olga"),
            ("01:00", 91.5, "api", False, "olga"),
            ("02:00", 80, "estimate", True, None),
        ]
        assert [gas["source"] for gas in prices["gas_per_m3"]] == ["plant"]
        assert (bench.records[-1].user, bench.records[-1].action) == ("olga", "prices posted")
        assert PriceBook(bench.state).market(START_S).electricity_per_mwh.at(START_S) == -4.5
        await bench.http.delete("/api/prices", headers=OPERATOR)
        assert not any(PriceBook(bench.state).market(START_S))


BAD_POSTS = [
    ({"prices": []}, "No row has electricity_per_mwh"),
    ({"prices": [row("00:00", "50")]}, "prices.0.electricity_per_mwh must be a valid number"),
    ({"prices": [row("00:00", 99_999)]}, "must be from -5,000 to 20,000"),
    ({"prices": [row("00:00", gas_per_m3=-1)]}, "gas_per_m3 of prices.0 must be from 0 to 50"),
    ({"prices": [row("00:00", price_per_kwh=1)]}, "is not a known key"),
    ({"prices": [row("25:00")]}, "is not an ISO 8601 time"),
    ({"prices": [row("01:00"), row("01:00")]}, "prices.1 must be later than the one before"),
    ({"prices": [row("01:00", end="2026-01-05T03:00"), row("02:00")]}, "The end of prices.0"),
    ({"prices": [row("01:00", time="2025-01-05T00:00")]}, "between 8 days ago and 400 days"),
    ({"prices": [row("01:00")], "currency": "SEK"}, "must be the plant's"),
    ("time,A [€/MWh],B [€/MWh]\n2026-01-05 01:00,1.5,2.5\n", "choose with ?column="),
    ("time,electricity_per_mwh\n2026-01-05 01:00,1e9\n", "The body: line 2"),
    ("time,Gaspreis (EUR/MWh)\n2026-01-05 01:00,35\n", "a price of gas by its heat"),
]


async def test_a_bad_post_is_refused_whole_with_its_cause(bench):
    for body, cause in BAD_POSTS:
        sent = {"content": body, "headers": CSV} if isinstance(body, str) else {"json": body}
        answer = await bench.http.post("/api/prices", **{"headers": OPERATOR} | sent)
        assert (answer.status_code, cause in answer.text) == (422, True), answer.text
    assert (
        await bench.http.post("/api/prices", content="x" * 140_000, headers=CSV)
    ).status_code == 413
    assert (await bench.http.post("/api/orders", content="x", headers=CSV)).status_code == 415
    assert bench.operations.prices.revision == 0


async def test_a_post_of_csv_takes_the_readers_options_and_returns_its_notes(tmp_path):
    async with with_electricity(tmp_path) as bench:

        async def post(query, name="electricity_per_mwh", price=1):
            text = f"time,{name}\n06/01/2026 00:00,{price}\n06/01/2026 01:00,{price}\n"
            return (await bench.http.post(f"/api/prices?{query}", content=text, headers=CSV)).json()

        for query, cause in [
            ("", "give ?dates=day-first or ?dates=month-first"),
            ("dates=day-first&zone=UTC", "zone is not a known key"),
            ("values=totaliser", "values must be 'interval-start' or 'interval-end'"),
            ("dates=day-first&timezone=UTC+1", "or UTC%2B1"),
            ("time_column=when", "?time_column: 'when' is none"),
            ("encoding=none", "none"),
        ]:
            assert cause in (await post(query))["detail"]
        # The plant's own price is 80.
        assert "give ?unit=" in (await post("dates=day-first", "price per kWh", 0.9))["detail"]
        assert bench.operations.prices.revision == 0
        taken = await post("dates=day-first&timezone=UTC&values=interval-end")
        assert "from 2026-01-06 00:00 to 2026-01-06 02:00" in taken["text"]
        assert taken["notes"] == [
            "The body: took each time as the end of its interval (?values=interval-end)"
        ]


async def test_a_post_of_json_takes_no_option_and_notes_a_code(bench):
    sent = {"json": {"prices": [row("00:00"), row("01:00", -999)]}, "headers": OPERATOR}
    refused = await bench.http.post("/api/prices?timezone=UTC", **sent)
    assert (refused.status_code, "for CSV alone" in refused.text) == (422, True)
    assert "-999" in (await bench.http.post("/api/prices", **sent)).json()["notes"][0]


@pytest.mark.long
def test_the_service_follows_its_price_file_and_posts_through_a_restart(tmp_path):
    text = f"{PAPER_PLANT.read_text()}\n[electricity]\nprice_per_mwh = 80\n"
    site, file = site_with_console(tmp_path, speed=20, text=text), tmp_path / "prices.csv"

    def save(day, price):
        rows = (f"2026-01-{day:02}T{hour:02}:00,{price}\n" for hour in range(24))
        file.write_text("time,electricity_per_mwh\n" + "".join(rows))

    def sources():
        rows = http.get("/api/prices").json()["electricity_per_mwh"]
        return [(row["price"], row["source"]) for row in rows[:2]]

    with site.simulator([2.0] * 24, "B2,B3"), client(site.url) as http:
        with site.service("--prices", file):
            assert "cannot be read" in site.wait_for(alarm="price_file", level="warning")["cause"]
            site.wait_for_heartbeats()
            save(6, 60)
            assert "median" in site.wait_for(alarm="prices_over", level="warning")["cause"]
            wait_until(lambda: healthy(site.url))
            today = {"prices": [row("00:00", -5, end="2026-01-06T00:00", gas_per_m3=0.3)]}
            assert http.post("/api/prices", json=today, headers=OPERATOR).is_success
            site.wait_for(alarm="prices_over", level="info")
        file.write_text("<html>Service unavailable</html>")
        with site.service("--prices", file):
            site.wait_for(alarm="price_file", level="warning")
            wait_until(lambda: healthy(site.url))
            assert sources() == [(-5, "api"), (60, "file")]
            save(5, 30)
            site.wait_for(alarm="price_file", level="info")
            assert sources() == [(30, "file"), (60, "file")]
    assert site.alarms("prices_over") == ["raised", "cleared"]
    assert site.query("SELECT file FROM edits") == [("prices",)] * 2
    assert len(site.query("SELECT DISTINCT market FROM segments")) == 4
    replayed = site.replay()
    assert replayed.returncode == 0, replayed.stdout
