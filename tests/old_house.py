"""The example of an old house, and its I/O module written out by hand."""

import re
import tomllib

from controller.plant.file.load import parse_plant
from tests.drivers.controllers import COIL, DISCRETE, HOLDING, INPUT, TcpController
from tests.support import CONFIG

URL = "modbus://127.0.0.1:15020"
TEXT = re.sub(r"(?m)^\[console\].*\n(.+\n)+", "", (CONFIG / "old-house.toml").read_text("utf-8"))
NAMES = [f"Boiler {number}" for number in (1, 2, 3, 4)]


def old_house(url=URL, link=None, change=lambda document: None):
    """`link` has more keys for every link."""
    document = tomllib.loads(TEXT)
    for table in (document["header"], *document["boiler"]):
        table["link"] |= {"url": url, "timeout_s": 5.0} | (link or {})
    change(document)
    return parse_plant(document, "plant.toml")


class IoModule(TcpController):
    """Boiler 1 fires, and we have disabled the others. The header is at 9 barg."""

    def __init__(self):
        super().__init__()
        self.cells.clear()
        self.put(INPUT, 0, 13_000)
        self.put(DISCRETE, 0, 1, 0, 0, 0, 0, 0, 0, 0)
        self.put(COIL, 0, 0, 1, 1, 1, 1)
        self.put(HOLDING, 0, 13_200, 12_600)
        self.dead = False

    def answer(self, request):
        if self.dead:
            self.requests.append(request)
            return b""
        return super().answer(request)

    @property
    def relays(self):
        """A relay that is energised disables its boiler, or holds Boiler 4 at low fire."""
        return [self.cells[COIL, address] for address in range(5)]

    @property
    def microamperes(self):
        return [self.cells[HOLDING, address] for address in range(2)]
