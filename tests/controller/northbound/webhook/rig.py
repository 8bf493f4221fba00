"""Alarms, a sender, and a receiver on loopback."""

import asyncio
import itertools
import json
import threading
from contextlib import contextmanager, suppress
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from controller.control.notices import Notice
from controller.northbound.webhook.post import post
from controller.northbound.webhook.sender import AlarmSender
from controller.northbound.webhook.target import target_of
from controller.operations.alarm_list import AlarmList
from controller.plant.webhook import Webhook
from drivers.clock import wall_s
from tests.support import START_S, paper_plant

PLANT = paper_plant()
SITE = PLANT.site.model_copy(update={"name": "Works"})
_IDS = itertools.count()


def alarm(key="locked_out", boiler="B1", cause=None):
    return AlarmList(next(_IDS)).note(Notice("error", "", boiler, key, cause), PLANT, START_S)[0]


def cleared(raised):
    return raised.model_copy(update={"cleared": PLANT.local_time(START_S + 900)})


def plant_with(**table):
    return PLANT.model_copy(update={"webhook": Webhook(**table)})


def sender(state=None, **table):
    plant = plant_with(**table)
    return AlarmSender(lambda: plant, state)


def post_once(about=None, site=SITE, dropped=0, **table):
    return asyncio.run(post(target_of(Webhook(**table)), about or alarm(), site, dropped))


def boilers(messages):
    return [message["alarm"]["boiler"] for message in messages]


class Request(NamedTuple):
    path: str
    headers: Message
    content: bytes
    time_s: float

    @property
    def json(self):
        return json.loads(self.content)


class Reply(NamedTuple):
    status: int
    text: str = ""
    headers: tuple = ()
    endless: bool = False
    """Its body drips for ever."""


class Receiver(ThreadingHTTPServer):
    """It gives the `answers` in turn, and then those of `judge`, which by default takes all.

    An answer is a `Reply`, a status, or None for headers that drip for ever.
    """

    def __init__(self, port=0, answers=(), judge=None, tls=None):
        super().__init__(("127.0.0.1", port), _Handler)
        self.answers, self.requests, self.accepted = list(answers), [], []
        self.judge, self.closing = judge or (lambda _: 200), threading.Event()
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.scheme = "https" if tls else "http"
        self.url = self.url_at("127.0.0.1")

    def url_at(self, host, path="/hook/s3cret"):
        return f"{self.scheme}://{host}:{self.server_port}{path}"

    @property
    def taken(self):
        return [request.json for request in self.accepted]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, content = self.server, self.rfile.read(int(self.headers["Content-Length"]))
        server.requests.append(request := Request(self.path, self.headers, content, wall_s()))
        reply = server.answers.pop(0) if server.answers else server.judge(request)
        with suppress(ConnectionError):  # The sender has given up.
            if reply is None:
                self.wfile.write(b"HTTP/1.1 200 OK\r\nX-Slow: ")
                self._drip()
            else:
                self._reply(request, reply if isinstance(reply, Reply) else Reply(reply))

    def _reply(self, request, reply):
        if reply.status < 300:
            self.server.accepted.append(request)
        self.send_response_only(reply.status)
        for name, value in {"Location": "/elsewhere", **dict(reply.headers)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(reply.text.encode())
        if reply.endless:
            self._drip()

    def _drip(self):
        while not self.server.closing.wait(0.05):
            self.wfile.write(b"x")

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(server):
    with server:
        thread = threading.Thread(target=server.serve_forever, args=[0.005])
        thread.start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()


def receiver(*arguments, **keys):
    return serving(Receiver(*arguments, **keys))
