"""A Modbus controller written out by hand, which shares no code with the drivers."""

import struct
import tomllib

from drivers.link import Link
from drivers.profiles.checks import profile_faults
from drivers.profiles.schema import Profile
from tests.drivers.peers import Peer, frame
from tests.support import TAKES_FIRING

COIL, DISCRETE, HOLDING, INPUT = 1, 2, 3, 4
WRITES = (5, 6, 15, 16)

PLAIN = {
    "name": "Test",
    "modbus": {"address_base": 40001},
    "watchdog": {"fed_by": "counter"},
    "point": {
        "mode": {"address": 30001},
        "run": {"address": 40001},
        "firing_setpoint_pct": {"address": 40002},
        "heartbeat": {"address": 40003},
    },
}


def profile_of(changes="", without=()):
    """The plain profile, with the keys and whole points of some TOML in it."""
    document = tomllib.loads(changes)
    tables = {key: PLAIN[key] | document.get(key, {}) for key in ("modbus", "watchdog", "point")}
    for name in without:
        del tables["point"][name]
    profile = Profile.model_validate(PLAIN | document | tables)
    assert list(profile_faults(profile)) == []
    return profile


def link_to(url, profile, unit=1, **keys):
    return Link(url=url, unit=unit, profile=profile, **{"timeout_s": 5.0} | keys).in_plant(
        TAKES_FIRING
    )


class Controller:
    """`cells` is keyed by the function that reads a table, and the wire address."""

    def __init__(self):
        self.cells = {(INPUT, 0): 2, (HOLDING, 0): 0, (HOLDING, 1): 0, (HOLDING, 2): 0}
        self.requests = []

    def put(self, table, address, *words):
        self.cells |= {(table, at): word for at, word in enumerate(words, address)}

    @property
    def writes(self):
        return [request.hex(" ") for request in self.requests if request[0] in WRITES]

    @property
    def reads(self):
        return [struct.unpack(">BHH", r) for r in self.requests if r[0] not in WRITES]

    def answer(self, request):
        self.requests.append(request)
        function, address, count = struct.unpack(">BHH", request[:5])
        if function == 5:
            self.put(COIL, address, int(count == 0xFF00))
        elif function == 6:
            self.put(HOLDING, address, count)
        elif function == 15:
            self.put(COIL, address, *(request[6] >> bit & 1 for bit in range(count)))
        elif function == 16:
            self.put(HOLDING, address, *struct.unpack(f">{count}H", request[6:]))
        else:
            words = [self.cells.get((function, address + step)) for step in range(count)]
            if None in words:
                return bytes([function | 0x80, 2])
            data = struct.pack(f">{count}H", *words)
            if function in (COIL, DISCRETE):
                data = bytes([sum(word << bit for bit, word in enumerate(words))])
            return bytes([function, len(data)]) + data
        return request[:5]


class TcpController(Controller, Peer):
    framed = staticmethod(frame)

    def __init__(self):
        Controller.__init__(self)
        Peer.__init__(self)

    @property
    def url(self):
        return f"modbus://127.0.0.1:{self.port}"

    async def talk(self, reader, writer):
        while True:
            transaction, _, length, unit = struct.unpack(">HHHB", await reader.readexactly(7))
            if reply := self.answer(await reader.readexactly(length - 1)):
                writer.write(self.framed(transaction, unit, reply))


def values(readings):
    return {point: reading.value for point, reading in readings.items()}
