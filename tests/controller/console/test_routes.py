import asyncio
import json
import re
import threading

from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from structlog.testing import capture_logs

from controller.console.refusals import _fault, refusal
from controller.errors import RunError
from controller.operations.orders import Order
from controller.operations.preview.previews import Previews
from controller.operations.schema import Status
from plantsim.faults import Kind
from tests.controller.console import served
from tests.controller.console.served import OPERATOR, PASSWORD, VIEWER

HOLD = {"action": "hold_off", "boiler": "B2", "minutes": 30}
JSON = {"Content-Type": "application/json"}


async def test_every_route_that_changes_anything_needs_an_operator(tmp_path):
    simulated = []
    async with served.bench(tmp_path, trip_or_reset=lambda *what: simulated.append(what)) as bench:
        bench.rig.inject(Kind.TRIP, "B3")
        bench.scan(2)
        order = (await bench.http.post("/api/orders", json=HOLD, headers=OPERATOR)).json()
        ids = {"orders": order["id"], "alarms": bench.operations.status.alarms[0].id}
        paths = (await bench.http.get("/openapi.json")).json()["paths"]
        requests = [
            (method, re.sub(r"(\w+)/\{id\}", lambda m: f"{m[1]}/{ids[m[1]]}", path))
            for path, methods in paths.items()
            for method in methods
            if method != "get" and path != "/api/session"
        ]
        assert len(requests) >= 7
        before, recorded = bench.operations.status, len(bench.records)

        def body(path):
            if path == "/api/prices":
                return {"prices": [{"time": "2026-01-05T06:00", "gas_per_m3": 0.5}]}
            if "settings" in path:
                return {"set": {"gas_price_per_m3": 0.3 if "preview" in path else 0.25}}
            return {"boiler": "B1"} if "demo" in path or "serviced" in path else HOLD

        async with bench.client() as browser:
            await browser.post("/api/session", json={"name": "victor", "password": PASSWORD})
            senders = [
                (bench.http, {}, 401),
                (bench.http, {"Authorization": "Bearer wrong"}, 401),
                (bench.http, VIEWER, 403),
                (browser, {}, 403),
            ]
            for method, path in requests:
                for http, headers, status in senders:
                    answer = await http.request(method, path, json=body(path), headers=headers)
                    assert answer.status_code == status, (method, path)
        assert (bench.operations.status, len(bench.records), simulated) == (before, recorded, [])

        # The very same requests are good, so it was the sender that they were refused for.
        for method, path in sorted(
            requests, key=lambda r: (r[0] == "delete", r[1] == "/api/orders")
        ):
            if method == "delete" and "orders" in path:  # The new hold has replaced the first.
                path = f"/api/orders/{bench.operations.status.orders[0].id}"
            answer = await bench.http.request(method, path, json=body(path), headers=OPERATOR)
            assert answer.is_success, (method, path, answer.text)
        assert sorted(simulated) == [("reset", "B1"), ("trip", "B1")]
        assert {record.user for record in bench.records[recorded:]} == {"olga"}


async def test_old_values_are_never_served_as_live(tmp_path):
    async def answers():
        return [(await bench.http.get(path)).status_code for path in ("/api/status", "/healthz")]

    async with served.bench(tmp_path, scans=0) as bench:
        assert await answers() == [503, 503]
        assert (
            await bench.http.post("/api/orders", json=HOLD, headers=OPERATOR)
        ).status_code == 503
        bench.scan()
        assert await answers() == [200, 200]
        assert (await bench.http.get("/healthz")).json() == {"status": "ok"}
        bench.stall()
        assert await answers() == [503, 503]


async def test_the_status_is_serialised_once_for_each_scan_or_change(bench, monkeypatch):
    dumps, dump = [], Status.model_dump_json
    monkeypatch.setattr(Status, "model_dump_json", lambda s: dumps.append(s.scan) or dump(s))
    for _ in range(2):
        answers = await asyncio.gather(*(bench.http.get("/api/status") for _ in range(5)))
        assert {answer.json()["scan"] for answer in answers} == {bench.operations.scans}
        bench.scan()
    assert dumps == [3, 4]
    await bench.http.get("/api/status")
    await bench.http.post("/api/orders", json=HOLD, headers=OPERATOR)
    [order] = (await bench.http.get("/api/status")).json()["orders"]
    assert (order["owner"], order["boiler"]) == ("olga", "B2")


async def test_no_start_is_announced_for_a_boiler_that_has_just_tripped(bench):
    bench.rig.inject(Kind.TRIP, "B3")
    bench.scan()
    assert (await bench.http.get("/api/status")).json()["plan"]["moves"] == []
    bench.scan()  # The new plan is in.
    moves = (await bench.http.get("/api/status")).json()["plan"]["moves"]
    assert moves
    assert "B3" not in [move["boiler"] for move in moves]


BAD_ORDERS = {
    "": "The body is missing.",
    "{": "The body is not valid JSON.",
    "[" * 5000: "The body is not valid JSON.",
    "[]": "The body must be a JSON object.",
    "{}": "action is missing.",
    json.dumps(HOLD | {"action": "explode"}): "action must be 'hold_on'",
    json.dumps(HOLD | {"boiler": "b2"}): "no such boiler. Is it B2?",
    json.dumps(HOLD | {"boiler": None}): "hold_off needs boiler",
    json.dumps(HOLD | {"minutes": -1}): "minutes must be greater than or equal to 1.",
    json.dumps(HOLD | {"minutes": float("nan")}): "minutes must be a finite number.",
    json.dumps(HOLD | {"minutes": "30"}): "minutes must be a valid number.",
    json.dumps(HOLD | {"minutes": 99_999}): "7 days at most",
    json.dumps(HOLD | {"minutes": None}): "either end or minutes",
    json.dumps(HOLD | {"minutes": None, "end": "soon"}): "end must be a valid datetime",
    json.dumps(HOLD | {"minutes": None, "end": "2020-01-01T00:00"}): "must be in the future",
    json.dumps(HOLD | {"minutes": None, "end": "9999-12-31T23:59"}): "within a year",
    json.dumps(HOLD | {"note": "x" * 501}): "note must have at most 500 characters.",
    json.dumps(HOLD | {"note": "\x1b[2J"}): "note must be one line of text",
    json.dumps(HOLD | {"owner": "someone else"}): "owner is not a known key.",
    json.dumps({"action": "extra_demand", "steam_kg_s": 1e3, "minutes": 5}): "more than all",
}


async def test_a_bad_request_gets_a_clear_refusal_and_changes_nothing(bench):
    before = bench.operations.status
    for body, expected in BAD_ORDERS.items():
        for path in ("/api/orders", "/api/orders/preview"):
            answer = await bench.http.post(path, content=body, headers=OPERATOR | JSON)
            assert answer.status_code in (400, 422), body[:80]
            assert expected in answer.json()["detail"]
    for method, path, status, expected in [
        ("DELETE", "/api/orders/7", 404, "no longer in force"),
        ("DELETE", "/api/orders/seven", 422, "id must be a valid integer"),
        ("POST", "/api/orders/7/preview-end", 404, "no longer in force"),
        ("POST", "/api/alarms/7/acknowledge", 404, "no longer listed"),
        ("POST", "/api/demo/trip", 404, "nothing at this address"),
        ("PUT", "/api/status", 405, "does not take that method"),
        ("GET", "/docs", 404, "nothing at this address"),
        ("GET", "/page/%2e%2e/users.py", 404, "nothing at this address"),
        ("GET", "/page/%00", 404, "nothing at this address"),
        ("GET", "/api/trends?points=0", 422, "points must be greater"),
        ("GET", "/api/trends?from=yesterday", 422, "from: 'yesterday' is not an ISO 8601 time"),
        ("GET", "/api/trends?from=2026-01-02&to=2026-01-01", 422, "from must be before to"),
        ("GET", "/api/events?limit=1000000", 422, "limit must be less"),
    ]:
        answer = await bench.http.request(method, path, headers=OPERATOR)
        assert answer.status_code == status, path
        assert expected in answer.json()["detail"]
    assert (bench.operations.status, bench.records) == (before, [])
    assert not (bench.state / "orders.json").exists()


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    st.dictionaries(
        st.sampled_from(list(Order.model_fields)) | st.text(st.characters()),
        st.none() | st.floats() | st.integers() | st.text(st.characters()) | st.lists(st.none()),
        min_size=1,
    )
)
def test_whatever_is_wrong_with_an_order_is_said_in_a_short_sentence(changes):
    try:
        Order.model_validate(HOLD | changes)
    except ValidationError as error:
        [first, *_] = error.errors()
        answer = refusal(422, _fault(first | {"loc": ("body", *first["loc"])}))
    else:
        return
    detail = json.loads(answer.body)["detail"]
    assert detail.endswith(".")
    assert len(detail) < 200


async def test_a_service_that_was_started_to_advise_cannot_be_switched(tmp_path):
    advise = {"action": "advise", "minutes": 60}
    async with served.bench(tmp_path) as bench:
        order = (await bench.http.post("/api/orders", json=advise, headers=OPERATOR)).json()
    async with served.bench(tmp_path, advise_only=True) as bench:
        answer = await bench.http.delete(f"/api/orders/{order['id']}", headers=OPERATOR)
        assert answer.status_code == 409
        assert "--advise" in answer.json()["detail"]


async def test_without_a_state_folder_it_says_what_is_lacking(tmp_path):
    async with served.bench(tmp_path, state=False) as bench:
        assert (await bench.http.get("/api/session")).json()["history"] is False
        login = await bench.http.post("/api/session", json={"name": "a", "password": "b"})
        for answer in [login, *[await bench.http.get(f"/api/{x}") for x in ("trends", "events")]]:
            assert answer.is_client_error
            assert "--state" in answer.json()["detail"]


async def test_a_fault_in_a_route_is_logged_and_answered(bench, monkeypatch):
    monkeypatch.setattr(bench.operations, "acknowledge", lambda *_: {}["a secret"])
    with capture_logs() as logs:
        answer = await bench.http.post("/api/alarms/1/acknowledge", headers=OPERATOR)
    assert answer.status_code == 500
    assert "secret" not in answer.json()["detail"]
    assert [(line["log_level"], line["exc_info"]) for line in logs] == [("error", True)]
    assert (await bench.http.get("/healthz")).status_code == 200


async def test_few_previews_wait_and_one_that_fails_says_why(bench, monkeypatch):
    go_on = threading.Event()

    def fail(*_):
        go_on.wait(60)
        raise RunError("the scheduler gave no answer")

    monkeypatch.setattr(Previews, "_ask", fail)
    posts = [bench.http.post("/api/orders/preview", json=HOLD, headers=OPERATOR) for _ in range(5)]
    first, *others = asyncio.as_completed(posts)
    assert (await first).status_code == 429
    go_on.set()
    for other in others:
        answer = await other
        assert answer.status_code == 503
        assert answer.json() == {"detail": "The scheduler gave no answer."}
