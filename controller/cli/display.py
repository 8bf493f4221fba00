"""The status at a terminal: a live table where there is one, and plain lines elsewhere."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.live import Live
from rich.table import Table
from rich.text import Text

from controller.logs import configure_logs
from controller.operations.operations import Operations
from controller.operations.schema import BoilerStatus, ShownUnit, Status, Units
from controller.plant.fuel import Fuel

_LINE_EVERY_S = 300.0
_BAR_WIDTH = 12
_STYLES = {
    "off": "dim",
    "starting": "yellow",
    "on": "",
    "standby": "cyan",
    "locked_out": "bold red",
}


@contextmanager
def display(operations: Operations) -> Iterator[Callable[[], None]]:
    """Yields a function to call after each scan."""
    if not sys.stdout.isatty():
        yield _Lines(operations)
        return
    configure_logs(logging.WARNING)  # The table says the rest.
    newest: list[Status] = []

    def keep_newest() -> None:
        newest[:] = [operations.status]
        for notice in operations.last_scan.decision.notices:
            if notice.boiler and notice.level == "info":
                line = f"{operations.status.time:%H:%M}  {notice.boiler} {notice.text}"
                live.console.print(Text(line, "dim"))

    with Live(get_renderable=lambda: table(*newest) if newest else "Connecting") as live:
        yield keep_newest


def table(status: Status) -> Table:
    units = status.units
    shown = Table(title=Text(totals(status)), title_justify="left", box=box.SIMPLE_HEAD)
    shown.add_column("Boiler")
    shown.add_column("Mode", min_width=len("starting"))
    shown.add_column("Load")
    on_gas = all(boiler.fuels == (Fuel.GAS,) for boiler in status.boilers)
    fuel = f"Gas {units.gas.name}" if on_gas else "Fuel"
    for heading in f"Steam {units.steam.name}", fuel, f"Pressure {units.pressure.name}":
        shown.add_column(heading, justify="right")
    for boiler in status.boilers:
        load = "?"
        if boiler.load_pct is not None:
            filled = round(_BAR_WIDTH * min(1.0, boiler.load_pct / 100))
            load = ("█" * filled).ljust(_BAR_WIDTH, "·")
        shown.add_row(
            Text(boiler.name),
            _mode(boiler),
            load,
            _number(boiler.steam_kg_s, units.steam, boiler.estimated),
            _number(boiler.gas_kg_s, units.gas) if on_gas else _fuel(boiler, units),
            _number(boiler.pressure_bar, units.pressure),
            style=_STYLES.get(_mode(boiler), "red"),
        )
    return shown


def totals(status: Status) -> str:
    header, steam = status.header, status.units.steam
    demand = _number(header.demand_kg_s, steam, header.demand_source != "meter")
    supply = _number(header.supply_kg_s, steam, header.supply_estimated)
    text = f"{status.time:%H:%M:%S}  demand {demand}  supply {supply} {steam.name}"
    if header.setpoint_bar is not None:
        pressure = status.units.pressure
        text += f"  header {_number(header.pressure_bar, pressure)} {pressure.name}"
    return "  ".join([text, *_electricity(status)])


def _electricity(status: Status) -> Iterator[str]:
    fuels, power = status.fuels, status.units.power
    if not (fuels and power and fuels.electricity_per_mwh is not None):
        return
    cap = "" if fuels.power_cap_kw is None else f" of {power.number(fuels.power_cap_kw)}"
    yield f"power {_number(fuels.power_kw, power, Fuel.ELECTRICITY in fuels.estimated)}{cap} kW"
    price = "≈" * fuels.price_estimated + f"{fuels.electricity_per_mwh:z,.2f}"
    yield f"at {price} {status.units.currency}/MWh"


def _fuel(boiler: BoilerStatus, units: Units) -> str:
    unit, burnt = units.fuel(boiler.fuel), boiler.fuel is not Fuel.ELECTRICITY
    return (
        f"{boiler.fuel} " * burnt
        + f"{_number(getattr(boiler, boiler.fuel.meter), unit)} {unit.name}"
    )


class _Lines:
    """A line whenever a mode changes, and every few minutes."""

    def __init__(self, operations: Operations) -> None:
        self._operations = operations
        self._shown: object = None

    def __call__(self) -> None:
        scan = self._operations.last_scan
        modes = [(boiler.report.answers, boiler.mode) for boiler in scan.state.boilers]
        if self._shown == (news := (scan.inputs.time_s // _LINE_EVERY_S, modes)):
            return
        self._shown, status = news, self._operations.status
        boilers = (_brief(boiler, status.units.steam) for boiler in status.boilers)
        print(totals(status), *boilers, sep=" | ", flush=True)


def _brief(boiler: BoilerStatus, steam: ShownUnit) -> str:
    text = f"{boiler.name} {_mode(boiler)}"
    if _mode(boiler) != "on":
        return text
    return f"{text} {_number(boiler.steam_kg_s, steam, boiler.estimated)}"


def _mode(boiler: BoilerStatus) -> str:
    return boiler.mode if boiler.mode and boiler.link == "good" else "no answer"


def _number(value: float | None, unit: ShownUnit, estimated: bool = False) -> str:
    return "?" if value is None else "≈" * estimated + unit.number(value)
