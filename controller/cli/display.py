"""The demo's view of the plant: a live table on a terminal, and plain lines elsewhere."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich import box
from rich.live import Live
from rich.table import Table
from rich.text import Text

from controller.logs import configure_logs
from controller.plant.schema import Plant
from controller.service.scan import Listener
from controller.supervisor.core import Decision, Inputs
from drivers.link import MODBUS
from drivers.points import HEADER, Mode, Snapshot

_LINE_EVERY_S = 300.0
_BAR_WIDTH = 12
_STYLES = {"off": "dim", "starting": "yellow", "on": "", "locked_out": "bold red"}


@contextmanager
def display(plant: Plant, speed: float) -> Iterator[Listener]:
    print(
        f"{plant.site.name}: simulated, on synthetic demand, at {speed:g}× speed. Ctrl-C ends it."
    )
    if not sys.stdout.isatty():
        yield _Lines(plant)
        return
    configure_logs(logging.WARNING)  # The table says the rest.
    scans: list[tuple[float, Snapshot]] = []

    def keep_newest(inputs: Inputs, decision: Decision) -> None:
        scans[:] = [(inputs.time_s, inputs.snapshot)]
        for event in decision.events:
            if event.boiler and event.level == "info":
                clock = f"{plant.local_time(inputs.time_s):%H:%M}"
                live.console.print(Text(f"{clock}  {event.boiler} {event.text}", "dim"))

    with Live(get_renderable=lambda: _table(plant, *scans[0]) if scans else "Connecting") as live:
        yield keep_newest


class _Lines:
    """A line whenever a mode changes, and every few minutes."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._shown: object = None

    def __call__(self, inputs: Inputs, _: Decision) -> None:
        now_s, snapshot = inputs.time_s, inputs.snapshot
        modes = {boiler.name: _mode(snapshot, boiler.name) for boiler in self._plant.boilers}
        if self._shown == (news := (now_s // _LINE_EVERY_S, modes)):
            return
        self._shown = news
        boilers = [
            f"{name} {mode}" + (f" {_value(snapshot, name, 'steam_kg_s')}" if mode == "on" else "")
            for name, mode in modes.items()
        ]
        print(_totals(self._plant, now_s, snapshot), *boilers, sep=" | ", flush=True)


def _table(plant: Plant, now_s: float, snapshot: Snapshot) -> Table:
    table = Table(title=_totals(plant, now_s, snapshot), title_justify="left", box=box.SIMPLE_HEAD)
    table.add_column("Boiler")
    table.add_column("Link")
    table.add_column("Mode", min_width=len("starting"))
    table.add_column("Load")
    for heading in ("Steam kg/s", "Gas kg/s", "Bar"):
        table.add_column(heading, justify="right")
    for boiler in plant.boilers:
        name, mode = boiler.name, _mode(snapshot, boiler.name)
        steam_kg_s = snapshot[name]["steam_kg_s"].value
        load = "?"
        if steam_kg_s is not None:
            filled = round(_BAR_WIDTH * min(1.0, steam_kg_s / boiler.steam_max_kg_s))
            load = ("█" * filled).ljust(_BAR_WIDTH, "·")
        table.add_row(
            Text(name),
            "Modbus" if boiler.link.endpoint.scheme == MODBUS else "OPC UA",
            mode,
            load,
            _value(snapshot, name, "steam_kg_s"),
            _value(snapshot, name, "gas_kg_s", 3),
            _value(snapshot, name, "pressure_bar", 1),
            style=_STYLES.get(mode, "red"),
        )
    return table


def _totals(plant: Plant, now_s: float, snapshot: Snapshot) -> str:
    readings = [snapshot[boiler.name]["steam_kg_s"].value for boiler in plant.boilers]
    known = [value for value in readings if value is not None]
    supply = f"{sum(known):.2f}" if len(known) == len(readings) else "?"
    demand = _value(snapshot, HEADER, "demand_kg_s")
    return f"{plant.local_time(now_s):%H:%M:%S}  demand {demand}  supply {supply} kg/s"


def _mode(snapshot: Snapshot, name: str) -> str:
    value = snapshot[name]["mode"].value
    return "no answer" if value is None else Mode(int(value)).label


def _value(snapshot: Snapshot, device: str, point: str, digits: int = 2) -> str:
    value = snapshot[device][point].value
    return "?" if value is None else f"{value:.{digits}f}"
