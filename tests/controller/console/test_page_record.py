"""A night with a trip, a lost link and two restarts, on `run` against `plantsim`."""

import select
import socket
from contextlib import closing, contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from threading import Event

import pytest
from playwright.sync_api import expect

from tests.controller.console.browser import ConsolePage
from tests.controller.console.served import OPERATOR, client, healthy, site_with_console
from tests.controller.northbound.webhook.rig import receiver, serving
from tests.controller.service.test_restarts import kill
from tests.processes import wait_until
from tests.support import PAPER_PLANT

pytestmark = pytest.mark.long

SPEED = 10
TRIP = '[[event]]\nkind = "trip"\nboiler = "B4"\nat_min = 0\n'


class Cable(ThreadingTCPServer):
    """It passes bytes to and from a port of the simulator, unless it is pulled."""

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.port, self.pulled, self.closing = port, False, Event()


class _Relay(BaseRequestHandler):
    def handle(self):
        near, cable = self.request, self.server
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", cable.port)) as far:
            while not (cable.pulled or cable.closing.is_set()):
                for end in select.select([near, far], [], [], 0.05)[0]:
                    if not (data := end.recv(4096)):
                        return
                    (far if end is near else near).sendall(data)


@contextmanager
def plant_with_a_cable(folder, webhook):
    """B4 has tripped, and the service reaches it through the cable."""
    text = f'{PAPER_PLANT.read_text()}\n[webhook]\nurl = "{webhook.url}"'
    site = site_with_console(folder, SPEED, text.replace("startup_min = 20", "startup_min = 60"))
    (folder / "trip.toml").write_text(TRIP)
    port = site.plant.boilers[3].link.endpoint.port
    with (
        site.simulator([1.8] * 30, "B2,B4", "--scenario", folder / "trip.toml"),
        serving(Cable(port)) as cable,
    ):
        site.edit(f':{port}", unit = 4', f':{cable.server_address[1]}", unit = 4')
        yield site, cable


def get(site, path):
    with client(site.url) as http:
        return http.get(f"/api/{path}").raise_for_status().json()


def standing(site, key):
    alarms = get(site, "status")["alarms"]
    return [a for a in alarms if (a["key"], a["boiler"], a["cleared"]) == (key, "B4", None)]


def scans(site, count):
    """Eight take longer than an alarm does to clear."""
    wait_until(lambda: healthy(site.url))
    last = get(site, "status")["scan"] + count
    wait_until(lambda: get(site, "status")["scan"] >= last)


def test_the_night_reads_as_what_happened_once_each(browser, tmp_path):
    with receiver() as webhook, plant_with_a_cable(tmp_path, webhook) as (site, cable):
        with site.service() as service:
            scans(site, 1)
            (trip,) = wait_until(lambda: standing(site, "locked_out"))
            with client(site.url, headers=OPERATOR) as http:
                http.post(f"/api/alarms/{trip['id']}/acknowledge").raise_for_status()
            (start,) = wait_until(lambda: get(site, "status")["done"])
            cable.pulled = True
            wait_until(lambda: standing(site, "silent"))
            scans(site, 8)
            assert len(site.logged(alarm="locked_out")) == 1
            kill(service)
        with site.service():
            scans(site, 8)
            cable.pulled = False
            wait_until(lambda: not standing(site, "silent"))
            assert site.logged(alarm="locked_out") == []
        with site.service():
            scans(site, 8)
            assert standing(site, "locked_out") == [trip | {"acknowledged_by": "olga"}]
            assert get(site, "status")["done"] == [start]
            events = get(site, "events")[::-1]
            console = ConsolePage(browser, site.url)
            with closing(console.page):
                look_at(console.open(), start)

    assert [(e["alarm"], e["what"]) for e in events if e["boiler"] == "B4"] == [
        ("locked_out", "raised"),
        (None, "acknowledged"),
        ("silent", "raised"),
        ("silent", "cleared"),
    ]
    assert [
        (e["what"], e["boiler"]) for e in events if e["kind"] == "action" and not e["user"]
    ] == [
        ("start", start["boiler"]),
        *[("restarted", None)] * 2,
    ]
    assert start["reason"].startswith("B4 is locked out. The plan must cover")
    of_the_plant = [(e["alarm"], e["what"]) for e in events if e["alarm"] and not e["boiler"]]
    assert of_the_plant.count(("plan_short", "raised")) == 1
    sent = [message for message in webhook.taken if message["alarm"]["key"] == "locked_out"]
    assert [(message["event"], message["alarm"]["id"]) for message in sent] == [
        ("raised", trip["id"])
    ]
    assert site.replay().returncode == 0


def look_at(console, start):
    """The replacement is still starting, so steam is short."""
    expect(console.panel("Reserve")).to_contain_text("Too little is on line")
    expect(console.panel("Reserve").get_by_role("img", name="abnormal")).to_be_visible()
    expect(console.panel("Demand").get_by_role("img", name="abnormal")).to_have_count(0)
    expect(console.page.locator(".verdict")).to_contain_text("at risk")
    console.show("Alarms")
    rows = console.panel("Log").get_by_role("row")
    expect(rows.filter(has_text=start["reason"])).to_have_count(1)
    expect(rows.filter(has_text="Alarm raised").filter(has_text="B4: Locked out.")).to_have_count(1)
    expect(rows.filter(has_text="The service runs again")).to_have_count(2)
    assert console.errors == []
