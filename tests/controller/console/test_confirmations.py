"""Two operators, lost answers and changed logins, through the API."""

import asyncio

import pytest

from controller.console.users import User, UsersFile, digest
from controller.operations.preview.effect import Effect
from controller.operations.preview.previews import Previews
from plantsim.faults import Kind
from tests.controller.console import served
from tests.controller.console.served import OPERATOR
from tests.processes import until

HOLD_ON = {"action": "hold_on", "boiler": "B2", "minutes": 30, "note": "Keep it warm"}
HOLD_OFF = {"action": "hold_off", "boiler": "B2", "minutes": 30}
OUTAGE = {"action": "outage", "boiler": "B1", "start": "2026-01-06T08:00", "minutes": 60}
LUKASZ = {"Authorization": "Bearer token-of-lukasz"}


@pytest.fixture
async def bench(tmp_path):
    async with served.bench(tmp_path, scans=1) as running:
        with UsersFile(running.state).editing() as users:
            token_hash = digest("token-of-lukasz")
            users["łukasz"] = User(name="Łukasz", role="operator", token_hash=token_hash)
        yield running


def place(bench, order, sender=OPERATOR, **conditions):
    return bench.http.post("/api/orders", json=order, headers=sender | headers(**conditions))


def end(bench, number, sender=OPERATOR, **conditions):
    return bench.http.delete(f"/api/orders/{number}", headers=sender | headers(**conditions))


def headers(revision=None, key=None, user=None):
    given = {"Expected-Revision": revision, "Idempotency-Key": key, "Expected-User": user}
    return {name: str(value) for name, value in given.items() if value is not None}


def log_of(bench):
    return [(act.action, act.user) for act in bench.records if act.user]


@pytest.mark.long
async def test_a_preview_names_what_it_replaces_in_the_orders_that_it_was_made_with(
    bench, monkeypatch
):
    planning, go_on, plan = [], asyncio.Event(), Previews.effect

    async def slowly(*arguments) -> Effect:
        planning.append(True)
        await go_on.wait()
        return await plan(*arguments)

    monkeypatch.setattr(Previews, "effect", slowly)
    first = (await place(bench, HOLD_ON)).json()
    await place(bench, HOLD_ON | {"boiler": "B3"})
    asking = asyncio.create_task(
        bench.http.post("/api/orders/preview", json=HOLD_OFF, headers=LUKASZ)
    )
    await until(lambda: planning)
    await place(bench, HOLD_ON | {"note": "Never stop it"})
    go_on.set()
    preview = (await asking).json()

    assert (preview["replaces"], preview["revision"]) == ([first], 2)
    assert (first["owner"], first["note"]) == ("olga", "Keep it warm")
    refused = await place(bench, HOLD_OFF, LUKASZ, revision=preview["revision"])
    assert refused.status_code == 409
    assert "Placed by olga: Hold B2 on until" in refused.json()["detail"]


async def test_of_two_confirmations_at_once_only_one_is_taken(bench):
    answers = await asyncio.gather(
        place(bench, HOLD_ON, revision=0), place(bench, HOLD_OFF, LUKASZ, revision=0)
    )
    assert sorted(answer.status_code for answer in answers) == [201, 409]
    assert len(log_of(bench)) == 1
    assert (await end(bench, 1, revision=0)).status_code == 409
    answers = await asyncio.gather(end(bench, 1, revision=1), end(bench, 1, LUKASZ, revision=1))
    assert sorted(answer.status_code for answer in answers) == [200, 409]


async def test_an_order_that_runs_out_voids_no_confirmation(bench):
    await place(bench, HOLD_ON | {"boiler": "B3", "minutes": 1})
    bench.rig.run(seconds=64)
    assert bench.operations.status.orders == ()
    assert (await place(bench, HOLD_OFF, revision=1)).status_code == 201


async def test_the_log_tells_who_replaced_withdrew_or_ended_whose_order(bench):
    for order, sender in (HOLD_ON, OPERATOR), (OUTAGE, OPERATOR), (HOLD_OFF, LUKASZ):
        await place(bench, order, sender)
    ended = [(await end(bench, number, LUKASZ)).json() for number in (2, 3)]
    assert [order["withdrawn"] for order in ended] == [True, False]
    acts = [act for act in bench.records if act.user == "Łukasz"]
    assert [(act.action, act.text, act.note) for act in acts] == [
        ("replaced", "Hold B2 on until Mon 05 Jan 00:30, ordered by olga", "Keep it warm"),
        ("placed", "Hold B2 off until Mon 05 Jan 00:30", ""),
        ("ended", f"Withdrawn: {ended[0]['text']}, ordered by olga", ""),
        ("ended", "Hold B2 off until Mon 05 Jan 00:30", ""),
    ]


async def test_a_retry_gets_the_first_answer_and_does_nothing_even_after_a_restart(tmp_path):
    async def send():
        placing = [place(bench, OUTAGE, key="a", revision=0) for _ in range(2)]
        answers = [*await asyncio.gather(*placing), await end(bench, 1, key="b", revision=1)]
        return [(answer.status_code, answer.json()) for answer in answers]

    async with served.bench(tmp_path, scans=1) as bench:
        first = await send()
        assert [status for status, _ in first] == [201, 201, 200]
        assert await send() == first
        assert log_of(bench) == [("placed", "olga"), ("ended", "olga")]
    async with served.bench(tmp_path, scans=1) as bench:
        assert await send() == first
        assert (bench.operations.status.orders, log_of(bench)) == ((), [])
        assert (await place(bench, OUTAGE, revision=2)).status_code == 201


async def test_a_key_belongs_to_one_user_and_one_request_and_is_optional(bench):
    await place(bench, OUTAGE, key="a")
    for answer in (await place(bench, HOLD_ON, key="a"), await end(bench, 1, key="a")):
        assert answer.status_code == 422
        assert "used for another request" in answer.json()["detail"]
    others = [place(bench, OUTAGE, LUKASZ, key="a"), place(bench, OUTAGE), place(bench, OUTAGE)]
    assert [(await other).json()["id"] for other in others] == [2, 3, 4]
    refused = await place(bench, OUTAGE, revision="latest")
    assert refused.json()["detail"].startswith("Expected-Revision must be a valid integer")


async def test_nothing_is_recorded_under_another_name_than_the_expected(bench):
    bench.rig.inject(Kind.TRIP, "B3")
    bench.scan(2)
    await place(bench, OUTAGE)
    acknowledge = f"/api/alarms/{bench.operations.status.alarms[0].id}/acknowledge"

    async def send(user):
        return [
            await place(bench, HOLD_ON, LUKASZ, user=user),
            await end(bench, 1, LUKASZ, user=user),
            await bench.http.post(acknowledge, headers=LUKASZ | headers(user=user)),
        ]

    refusal = (409, "The login has changed to Łukasz, so nothing was done.")
    assert [(a.status_code, a.json()["detail"]) for a in await send("olga")] == [refusal] * 3
    assert log_of(bench) == [("placed", "olga")]
    assert [answer.status_code for answer in await send("%C5%81ukasz")] == [201, 200, 204]
