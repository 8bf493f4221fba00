"""Consoles to test against: the demo's, a real service's, and one on a rig within the test."""

import re
from contextlib import asynccontextmanager, contextmanager
from functools import cache
from typing import NamedTuple

import httpx

from controller.console.context import Context
from controller.console.server import ConsoleServer
from controller.console.users import User, UsersFile, digest, hash_password
from controller.plant.northbound import Console
from drivers.tasks import alongside
from tests.controller.control.rig import SCAN_S
from tests.controller.operations.staffed import LIVE, Staffed
from tests.controller.service.site import Site
from tests.processes import running, until, wait_until
from tests.support import PAPER_PLANT, free_port, paper_plant, series

PASSWORD = "a password for tests"
ROLES = {"olga": "operator", "victor": "viewer"}
OPERATOR, VIEWER = ({"Authorization": f"Bearer token-of-{name}"} for name in ROLES)


@cache
def _password_hash():
    return hash_password(PASSWORD)


def add_users(state):
    """Those in `ROLES`. Each has `PASSWORD`, and the token in `OPERATOR` or `VIEWER`."""
    state.mkdir(exist_ok=True)
    with UsersFile(state).editing() as users:
        for name, role in ROLES.items():
            hashes = {"password_hash": _password_hash(), "token_hash": digest(f"token-of-{name}")}
            users[name] = User(name=name, role=role, **hashes)


def client(url, **options):
    return httpx.Client(base_url=url, trust_env=False, timeout=60, **options)


def healthy(url):
    try:
        with client(url) as http:
            return http.get("/healthz").status_code == 200
    except httpx.TransportError:
        return False


class Demo(NamedTuple):
    url: str
    login: dict
    process: object


@contextmanager
def demo(folder, *options):
    """`boilerhouse demo`, once it scans."""
    log = folder / "demo.log"
    with running(log, "demo", *options, env={"TMPDIR": str(folder)}) as process:
        pattern = r"(?s)Console: (\S+).*Login, for this run only: (\S+) (\S+)\n"
        url, name, password = wait_until(lambda: re.search(pattern, log.read_text())).groups()
        wait_until(lambda: healthy(url))
        yield Demo(url, {"name": name, "password": password}, process)


def site_with_console(folder, speed=1, text=None, keys=""):
    """A `Site` with users, and with the `url` of its console. `keys` go into that table."""
    listen = f"127.0.0.1:{free_port()}"
    text = f'{text or PAPER_PLANT.read_text()}\n[console]\nlisten = "{listen}"\n{keys}\n'
    site = Site(folder, speed, text)
    site.url = f"http://{listen}"
    add_users(site.state)
    return site


class Bench:
    """Operations on a simulated plant that is scanned only when the test says so."""

    def __init__(self, folder, state, plant, advise_only, trip_or_reset):
        self.folder, self.state = folder, state
        on = [boiler.name for boiler in plant.boilers[1:3]]
        demand = series([2.0] * 6 + [3.5] * 18)
        self.rig = Staffed(plant, demand, on, state, advise_only, LIVE, forecast=demand)
        self.operations, self.records, self.stall = (
            self.rig.operations,
            self.rig.records,
            self.rig.stall,
        )
        self.table = Console(listen=f"127.0.0.1:{free_port()}")
        self.context = Context(self.operations, lambda: self.table, state, trip_or_reset)
        self.server = ConsoleServer(self.context, folder)

    def scan(self, times=1):
        self.rig.run(seconds=times * SCAN_S)

    def edit(self, **keys):
        self.table = Console(**self.table.model_dump() | keys)

    def client(self, source="127.0.0.1", **options):
        """Any address in 127.0.0.0/8 is this machine's, and can be the `source`."""
        transport = httpx.AsyncHTTPTransport(
            local_address=source, verify=options.pop("verify", False)
        )
        return httpx.AsyncClient(
            base_url=self.table.url(), transport=transport, timeout=60, **options
        )


@asynccontextmanager
async def bench(folder, *, state=True, plant=None, advise_only=False, trip_or_reset=None, scans=3):
    """With `http`, a client that has not logged in."""
    if state and not (folder / "state").exists():
        add_users(folder / "state")
    state = folder / "state" if state else None
    served = Bench(folder, state, plant or paper_plant(), advise_only, trip_or_reset)
    if scans:
        served.scan(scans)
    async with (
        served.operations.open(),
        alongside(served.server.run()),
        served.client() as served.http,
    ):
        await until(lambda: served.server.url)
        yield served
