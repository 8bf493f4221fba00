"""`run` with a server for SCADA and a webhook, against the simulator."""

import asyncio
import signal

import pytest

from controller.northbound.webhook.outbox import Outbox
from controller.plant.file.load import load_plant
from tests.controller.northbound.support import (
    make_scada_certs,
    read,
    scada_client,
)
from tests.controller.northbound.webhook.rig import receiver
from tests.controller.service.site import Site
from tests.processes import children_of, until, wait_until
from tests.support import PAPER_PLANT, free_port


async def watch_a_hang(table, service):
    async def connected():
        try:
            await (client := await scada_client(table)).connect()
        except ConnectionRefusedError:
            return None
        return client

    async def quality_is(wanted):
        return (await read(client, "header.demand_kg_s"))[1] == wanted

    client = await until(connected)
    try:
        await until(lambda: quality_is("Good"))
        service.send_signal(signal.SIGSTOP)
        await until(lambda: quality_is("BadNoCommunication"))
        service.send_signal(signal.SIGCONT)
        await until(lambda: quality_is("Good"))
    finally:
        await client.disconnect()


@pytest.mark.long
def test_both_are_added_by_an_edit_and_the_url_is_kept_out_of_the_log_and_history(tmp_path):
    site = Site(
        tmp_path, text=PAPER_PLANT.read_text().replace("[tracking]", "[tracking]\nscan_s = 0.5")
    )
    with (
        receiver(answers=[500] * 999) as server,
        site.simulator([2.6] * 3, "B1,B2,B3"),
        site.service() as service,
    ):
        site.wait_for(event="new plan")
        scada = f'[scada]\nurl = "opc.tcp://127.0.0.1:{free_port()}/"'
        site.edit("[tracking]", f'{scada}\n[webhook]\nurl = "{server.url}"\n[tracking]')
        assert "certs: cannot be read" in site.wait_for(alarm="scada")["cause"]
        site.wait_for(alarm="webhook", cause="it answers with status 500")
        server.answers.clear()
        make_scada_certs(tmp_path / "certs")
        asyncio.run(watch_a_hang(load_plant(site.plant_file).scada, service))
        wait_until(lambda: server.taken)
        children = children_of(service)
    assert server.taken[0]["alarm"]["key"] == "scada"
    assert not any(child.exists() for child in children)
    assert site.query("SELECT 1 FROM edits WHERE change LIKE 'webhook%'")
    for path in (tmp_path / "run.log", *site.state.glob("history.db*")):
        assert b"s3cret" not in path.read_bytes()
    assert site.replay().returncode == 0


@pytest.mark.long
def test_an_alarm_that_waits_survives_a_kill_and_arrives_though_its_cause_is_gone(tmp_path):
    scada = f'[scada]\nurl = "opc.tcp://127.0.0.1:{free_port()}/"\n'  # It lacks its certificates.
    with receiver(answers=[503] * 999) as server:
        site = Site(
            tmp_path, text=f'{PAPER_PLANT.read_text()}{scada}[webhook]\nurl = "{server.url}"'
        )
        with site.service() as service:
            wait_until(lambda: server.requests and Outbox(site.state).entries)
            service.kill()
            service.wait()
        site.edit(scada, "")
        server.answers.clear()
        with site.service():
            wait_until(lambda: server.taken)
    assert server.taken[0] == server.requests[0].json
