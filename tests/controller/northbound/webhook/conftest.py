import os
import socket

import pytest

from controller.northbound.webhook import sender


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(sender, "_FIRST_PAUSE_S", 0.01)
    monkeypatch.setattr(sender, "_LONGEST_PAUSE_S", 0.05)


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """Every name leads to loopback, and the machine's own proxies and authorities play no part."""
    look_up = socket.getaddrinfo
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda _, *more, **keys: look_up("127.0.0.1", *more, **keys)
    )
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith("SSL"):
            monkeypatch.delenv(name)
