"""The demo's example plants: on ports of their own, and with a day that repeats for ever."""

import dataclasses
import socket
import tomllib
from collections.abc import Mapping
from contextlib import ExitStack
from importlib import resources
from typing import NamedTuple

from controller.cli.inputs import demand_file
from controller.errors import InputError, RunError
from controller.plant.file.load import parse_plant
from controller.plant.schema import Plant
from controller.series import Series
from controller.service.settings import Settings
from drivers.connection import cause_of
from drivers.link import Link
from drivers.units import DAY_S


class _Recipe(NamedTuple):
    on_at_first: tuple[str, ...]
    of_the_synthetic_day: float
    console: dict[str, str]


_RECIPES = {
    "paper": _Recipe(("B2", "B3"), 1.0, {}),
    "gas": _Recipe(
        ("Shell 1", "Shell 3"),
        0.9,
        {"steam_unit": "t/h", "gas_unit": "m3/h", "pressure_unit": "barg"},
    ),
}
_HOST = "127.0.0.1"
_BEGINS_AFTER_S = 5.5 * 3600
_FORECAST_DAYS = range(-1, 9)  # From today, so that an order can be previewed a week ahead.
_HISTORY = {"full_days": 0.25, "keep_days": 8}  # At 60×, a plant's 400 days pass in a week.


class Ports(NamedTuple):
    """Those that the user has chosen, or None."""

    console: int | None
    simulator: Mapping[str, int | None]
    """By the protocol's name."""


class Example:
    def __init__(self, plant: Plant, day: Series, on_at_first: tuple[str, ...]) -> None:
        self.plant, self.day, self.on_at_first = plant, day, on_at_first
        self.start_s = day.start_s + _BEGINS_AFTER_S
        self._today, self._settings = 0, Settings(plant, self._forecast(0))

    def demand_kg_s(self, time_s: float) -> float:
        return self.day.at(self.day.start_s + (time_s - self.day.start_s) % DAY_S)

    def settings(self, now_s: float) -> Settings:
        """The forecast is renewed each midnight, as a plant's own file would be."""
        if (today := int((now_s - self.day.start_s) // DAY_S)) != self._today:
            self._today, self._settings = today, Settings(self.plant, self._forecast(today))
        return self._settings

    def _forecast(self, today: int) -> Series:
        shifts_s = [DAY_S * (today + days) for days in _FORECAST_DAYS]
        times_s = [time_s + shift_s for shift_s in shifts_s for time_s in self.day.times_s]
        return Series(times_s, self.day.values * len(shifts_s), self.day.end_s + shifts_s[-1])


def example(name: str, ports: Ports) -> Example:
    files, recipe, file_name = resources.files("config"), _RECIPES[name], f"{name}-plant.toml"
    document = tomllib.loads((files / file_name).read_text(encoding="utf-8"))
    simulator = _simulator_ports(ports)
    for table in [document["header"], *document["boiler"]]:
        protocol = Link(**table["link"]).protocol
        table["link"]["url"] = f"{protocol.scheme}://{_HOST}:{simulator[protocol.name]}"
    console = recipe.console | ({"listen": f"{_HOST}:{ports.console}"} if ports.console else {})
    plant = parse_plant(document | {"console": console, "history": _HISTORY}, file_name)
    with resources.as_file(files / "synthetic-day.csv") as path:
        day = demand_file(path, plant)
    values = [recipe.of_the_synthetic_day * value for value in day.values]
    return Example(plant, dataclasses.replace(day, values=values), recipe.on_at_first)


def _simulator_ports(ports: Ports) -> dict[str, int]:
    """Tries each port that was chosen, and finds free ones for the rest."""
    options = {"--port": ports.console} | {f"--{n}-port": p for n, p in ports.simulator.items()}
    chosen: dict[int, str] = {}
    for option, port in options.items():
        if port and chosen.setdefault(port, option) != option:
            raise InputError(f"{option}: must differ from {chosen[port]}, which is {port} too")
    with ExitStack() as held:  # Until all are known, so that no two get the same port.

        def hold(port: int) -> int:
            return int(held.enter_context(socket.create_server((_HOST, port))).getsockname()[1])

        for port, option in chosen.items():
            try:
                hold(port)
            except OSError as error:
                raise RunError(
                    f"{option}: cannot listen on {_HOST}:{port}: {cause_of(error)}. "
                    "Choose another port, or leave the option out for a free one."
                ) from error
        return {name: port or hold(0) for name, port in ports.simulator.items()}
