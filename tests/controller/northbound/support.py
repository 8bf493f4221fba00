"""Operations fed by the core in virtual time, a receiver of webhooks, and SCADA's client."""

import json
import threading
from argparse import Namespace
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from asyncua import Client
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.crypto.uacrypto import CertProperties

from controller.cli import certs
from controller.northbound.tags import NAMESPACE
from drivers.clock import Clock
from drivers.credentials import SCADA, Party, read_certificate
from drivers.opcua.certificates import make_party, make_trust
from tests.controller.control.rig import SCAN_S
from tests.controller.operations.staffed import LIVE, Staffed
from tests.support import series


def after_three_scans(plant):
    rig = Staffed(plant, series([2.6]), [boiler.name for boiler in plant.boilers[:3]], speed=LIVE)
    rig.run(seconds=3 * SCAN_S)
    return rig


def make_scada_certs(folder):
    """With a party named "client", which the server trusts, and which trusts the server."""
    certs.main(Namespace(folder=folder, simulator=False, scada=True, days=30))
    server, client = Party(folder, SCADA), Party(folder, "client")
    make_party(client, 30, Clock())
    make_trust(server, client)
    make_trust(client, server)
    return folder


async def scada_client(table, party="client", password_file="scada.password"):
    client = Client(table.url, timeout=30, watchdog_intervall=60)
    if table.login:
        folder = table.login.folder
        own = Party(folder, party)
        client.application_uri = f"urn:test:{read_certificate(own.certificate).serial_number}"
        await client.set_security(
            SecurityPolicyBasic256Sha256,
            own.certificate,
            CertProperties(own.key, "pem"),
            server_certificate=folder / "scada.der",
        )
        client.set_user("scada")
        client.set_password((folder / password_file).read_text().strip())
    return client


async def node(client, name):
    return client.get_node(f"ns={await client.get_namespace_index(NAMESPACE)};s={name}")


async def read(client, name):
    data = await (await node(client, name)).read_data_value(raise_on_bad_status=False)
    return data.Value.Value, data.StatusCode.name


class Receiver(ThreadingHTTPServer):
    """It gives the `answers` in turn, and then 200. None is an answer that drips for ever."""

    def __init__(self, port=0, answers=()):
        super().__init__(("127.0.0.1", port), _Handler)
        self.answers, self.requests, self.taken = list(answers), [], []
        self.closing = threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}/hook/s3cret"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, body = self.server, json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        server.requests.append((self.path, self.headers, body))
        if (code := server.answers.pop(0) if server.answers else 200) is None:
            return self._drip()
        if code == 200:
            server.taken.append(body)
        self.send_response(code)
        self.send_header("Location", "/elsewhere")
        return self.end_headers()

    def _drip(self):
        try:
            self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
            while not self.server.closing.wait(0.05):
                self.wfile.write(b"x")
        except ConnectionError:
            return  # The sender has given up.

    def log_message(self, *arguments):
        pass


@contextmanager
def receiver(port=0, answers=()):
    with Receiver(port, answers) as server:
        thread = threading.Thread(target=server.serve_forever, args=[0.02])
        thread.start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()
