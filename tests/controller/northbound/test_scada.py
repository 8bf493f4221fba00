"""The OPC UA server for SCADA, as asyncua's client sees it."""

import asyncio
import os
import re
import signal
import socket
from contextlib import asynccontextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
import pytest_asyncio
from asyncua import ua

from controller.northbound import scada, worker
from controller.northbound.scada import ScadaFeed
from controller.northbound.server import ScadaServer
from controller.northbound.tags import tags_of
from controller.plant.northbound import Scada
from drivers.clock import Clock
from drivers.credentials import SCADA, load_credentials
from drivers.opcua.certificates import make_party
from drivers.tasks import alongside
from plantsim.faults import Kind
from tests.controller.northbound.support import (
    after_three_scans,
    make_scada_certs,
    node,
    read,
    scada_client,
)
from tests.controller.operations.staffed import LIVE
from tests.processes import until
from tests.support import PAPER_PLANT, boilerhouse, free_port, paper_plant

on_the_servers_loop = pytest.mark.asyncio(loop_scope="module")


def local(**keys):
    return Scada(url=f"opc.tcp://127.0.0.1:{free_port()}/", **keys)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return local(certs=str(make_scada_certs(tmp_path_factory.mktemp("certs"))))


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def server(table):
    server = ScadaServer(table.endpoint, load_credentials(table.login, SCADA))
    await server.prepare()
    await server.start()
    yield server
    await server.stop()


@asynccontextmanager
async def showing(server, table, status):
    await server.show(status)
    async with await scada_client(table) as client:
        yield client


@on_the_servers_loop
async def test_values_come_with_their_units_and_source_time(server, table, plant):
    status = after_three_scans(plant).status
    async with showing(server, table, status) as client:
        assert await read(client, "header.demand_kg_s") == (pytest.approx(2.6), "Good")
        assert await read(client, "boilers.B1.mode") == (2, "Good")
        assert await read(client, "status.alarm_texts") == ([], "Good")
        planned = [step.steam_kg_s[2] for step in status.plan.steps]
        assert await read(client, "boilers.B3.plan.steam_kg_s") == (planned, "Good")
        assert await read(client, "plan.time") == ([s.time for s in status.plan.steps], "Good")
        demand = await node(client, "header.demand_kg_s")
        unit = await (await demand.get_child("0:EngineeringUnits")).read_value()
        assert (unit.DisplayName.Text, unit.UnitId) == ("kg/s", 4933459)
        scan = await (await node(client, "status.scan")).read_data_value()
        assert scan.SourceTimestamp == status.time


@on_the_servers_loop
async def test_a_percent_deadband_goes_by_the_range_as_the_plant_file_has_it(server, table, plant):
    status, news = after_three_scans(plant).status, asyncio.Queue()

    def at(steam_kg_s, steam_max_kg_s):
        keys = {"steam_kg_s": steam_kg_s, "steam_max_kg_s": steam_max_kg_s}
        first, *others = status.boilers
        return status.model_copy(update={"boilers": (first.model_copy(update=keys), *others)})

    async def told():
        data = (await asyncio.wait_for(news.get(), 30)).monitored_item.Value
        return data.Value.Value, data.StatusCode.value

    async with showing(server, table, at(2.0, 4.0)) as client:
        steam = await node(client, "boilers.B1.steam_kg_s")
        eu_range = await steam.get_child("0:EURange")
        assert await eu_range.read_value() == ua.Range(0, 4)
        handler = SimpleNamespace(datachange_notification=lambda *each: news.put_nowait(each[-1]))
        subscription = await client.create_subscription(10, handler)
        await subscription.deadband_monitor(steam, 10.0, ua.DeadbandType.Percent, queuesize=10)
        for steam_kg_s in (1.75, 1.5, 1.25):
            await server.show(at(steam_kg_s, 4.0))
        assert [await told(), await told()] == [(2, 0), (1.5, 0)]
        await server.show(at(1.25, 2.0))
        assert await told() == (1.25, 0x4000)  # Good, with SemanticsChanged.
        assert await eu_range.read_value() == ua.Range(0, 2)
        await server.show(at(1.0, 2.0))
        assert await told() == (1, 0)


@on_the_servers_loop
async def test_a_missing_reading_is_bad_an_estimate_uncertain_and_alarms_show(server, table, plant):
    rig = after_three_scans(plant)
    rig.silent = {"B1"}
    rig.inject(Kind.TRIP, "B2")
    rig.run(seconds=16)
    async with showing(server, table, rig.status) as client:
        assert await read(client, "boilers.B1.gas_kg_s") == (None, "BadNoData")
        for name in ("boilers.B1.steam_kg_s", "boilers.B1.mode", "header.supply_kg_s"):
            value, quality = await read(client, name)
            assert (value > 0, quality) == (True, "UncertainSubstituteValue")
        assert await read(client, "boilers.B2.alarms.locked_out") == (True, "Good")
        assert await read(client, "boilers.B3.alarms.locked_out") == (False, "Good")
        assert await read(client, "status.high_alarm_count") == (1, "Good")


@on_the_servers_loop
async def test_a_subscriber_is_told_when_the_scan_stops_and_returns(server, table, plant):
    status, seen = after_three_scans(plant).status, asyncio.Queue()

    class Handler:
        def datachange_notification(self, node, value, data):
            seen.put_nowait((value, data.monitored_item.Value.StatusCode.name))

    async with showing(server, table, status) as client:
        subscription = await client.create_subscription(20, Handler())
        await subscription.subscribe_data_change(await node(client, "alarms.short_of_steam"))
        assert await seen.get() == (False, "Good")
        await server.show_nothing()
        assert await seen.get() == (None, "BadNoCommunication")
        await server.show(status)
        assert await seen.get() == (False, "Good")


@on_the_servers_loop
async def test_odd_names_get_nodes_of_their_own_and_a_removed_boiler_is_bad(server, table, plant):
    odd = paper_plant(boilers={"B4": {"name": "B1.plan"}, "B5": {"name": "2:Süd; <b>"}})
    await server.show(after_three_scans(plant).status)
    async with showing(server, table, after_three_scans(odd).status) as client:
        assert await read(client, "boilers.B1%2Eplan.mode") == (0, "Good")
        assert (await read(client, "boilers.B1.plan.mode"))[0][0] == 2
        folder = await node(client, "boilers.2%3AS%C3%BCd%3B%20%3Cb%3E")
        assert (await folder.read_display_name()).Text == "2:Süd; <b>"
        assert await read(client, "boilers.B4.mode") == (None, "BadOutOfService")


@on_the_servers_loop
async def test_nothing_can_be_written_called_added_or_deleted(server, table, plant):
    async with showing(server, table, after_three_scans(plant).status) as client:
        run = await node(client, "boilers.B1.run")
        standard = client.get_node(ua.ObjectIds.Server_ServerDiagnostics_EnabledFlag)
        method = ua.NodeId(ua.ObjectIds.Server_GetMonitoredItems)
        for attempt in (
            lambda: run.write_value(False),
            lambda: standard.write_value(True),
            lambda: client.nodes.server.call_method(method, ua.Variant(1, ua.VariantType.UInt32)),
            lambda: client.nodes.objects.add_folder(2, "new"),
            run.delete,
        ):
            with pytest.raises(ua.uaerrors.BadUserAccessDenied):
                await attempt()
        assert await run.get_user_access_level() == {ua.AccessLevel.CurrentRead}
        assert await run.read_value() is True


@on_the_servers_loop
async def test_only_a_trusted_client_with_scadas_own_password_gets_in(server, table):
    for client in (
        await scada_client(table, party="supervisor"),
        await scada_client(table, password_file="opcua.password"),
        await scada_client(Scada(url=table.url, security="none")),
    ):
        with pytest.raises((ua.UaError, ConnectionError)):
            await client.connect()


@pytest.mark.long
async def test_the_feed_outlasts_a_port_in_use_a_stopped_scan_a_crash_and_edits(
    plant, tmp_path, monkeypatch
):
    monkeypatch.setattr(scada, "_RETRY_S", 0.0)
    children, child = [], scada.Child
    monkeypatch.setattr(scada, "Child", lambda *a: children.append(child(*a)) or children[-1])
    rig, tables = after_three_scans(plant), [local(security="none")]
    feed = ScadaFeed(rig.operations, lambda: tables[-1])

    async def failure_is(pattern):
        await until(lambda: re.fullmatch(pattern, feed.failure))

    async with alongside(feed.run()):
        with socket.create_server(("127.0.0.1", tables[0].endpoint.port)):
            await failure_is(f"{tables[0].endpoint}: address already in use")
        await failure_is("")
        async with await scada_client(tables[0]) as client:
            assert await read(client, "status.scan") == (3, "Good")
            rig.stall()

            async def bad():
                return await read(client, "status.scan") == (None, "BadNoCommunication")

            await until(bad)
        rig.operations.clock.run_at(LIVE)
        os.kill(children[0].pid, signal.SIGKILL)
        await failure_is("the server's process ended unexpectedly")
        tables.append(local(certs=str(tmp_path / "none")))
        await failure_is(".*/none: cannot be read: no such file or directory.*")
        tables.append(None)
        await failure_is("")
        assert [child.alive for child in children] == [False] * len(children)


@on_the_servers_loop
async def test_a_renewed_certificate_is_served_at_once_and_cuts_nobody_off(server, table, plant):
    async with showing(server, table, after_three_scans(plant).status) as client:
        make_party(server.credentials.party, 365, Clock(), renew=True)
        await worker._keep_certified(server)
        assert await read(client, "status.scan") == (3, "Good")
    async with await scada_client(table) as client:  # It trusts only what the file holds now.
        assert await read(client, "status.scan") == (3, "Good")


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, (True, "scada")),
        ({"anonymous": True}, (True, None)),
        ({"security": "none"}, None),
        ({"security": "none", "user": "scada"}, (False, "scada")),
    ],
)
def test_encryption_and_user_are_independent_and_are_stored(keys, expected):
    login = Scada.model_validate(Scada(**keys).model_dump(exclude_defaults=True)).login
    assert (login and (login.encrypted, login.user)) == expected


@pytest.mark.parametrize(
    "keys", [{"anonymous": True, "user": "me"}, {"security": "none", "password_file": "pw"}]
)
def test_a_login_that_would_not_be_asked_for_is_refused(keys):
    with pytest.raises(ValueError, match="anonymous"):
        Scada(**keys)


def test_check_names_what_is_missing_and_certs_makes_it(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(f'{PAPER_PLANT.read_text()}[scada]\n[webhook]\nurl_file = "hook"\n')
    assert boilerhouse("certs", tmp_path / "certs", "--scada").returncode == 0
    result = boilerhouse("check", path)
    assert result.returncode == 2
    assert result.stderr.splitlines() == [
        f"{tmp_path}/certs/scada-trusts: holds no certificate, so nobody is trusted",
        f"{tmp_path}/hook: cannot be read: no such file or directory",
    ]


def test_each_tag_is_in_the_docs(plant):
    page = (Path(__file__).parents[3] / "docs" / "integration.md").read_text(encoding="utf-8")
    names = {
        tag.path[-1] for tag in tags_of(after_three_scans(plant).status) if "alarms" not in tag.path
    }
    assert [name for name in names if f"`{name}`" not in page] == []
