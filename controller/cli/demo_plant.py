"""The demo's example plants: on ports of their own, and with a day that repeats for ever."""

import dataclasses
import socket
import tomllib
from collections.abc import Mapping
from contextlib import ExitStack
from importlib import resources
from typing import NamedTuple

from controller.cli.inputs import demand_file, prices_file
from controller.errors import InputError, RunError
from controller.market import Market
from controller.plant.file.load import parse_plant
from controller.plant.schema import Plant
from controller.plant.tariff import ESTIMATED_FROM_DAYS
from controller.series import Series
from controller.service.files import Files
from controller.study.publication import Publication
from drivers.connection import cause_of
from drivers.link import Link
from drivers.units import DAY_S


class _Recipe(NamedTuple):
    on_at_first: tuple[str, ...]
    of_the_synthetic_day: float
    console: dict[str, str]
    begins_at_h: float = 5.5


_TRADE_UNITS = {"steam_unit": "t/h", "gas_unit": "m3/h", "pressure_unit": "barg"}
_RECIPES = {
    "paper": _Recipe(("B2", "B3"), 1.0, {}),
    "gas": _Recipe(("Shell 1", "Shell 3"), 0.9, _TRADE_UNITS),
    # Five minutes before electricity becomes the cheaper fuel.
    "hybrid": _Recipe(("Shell 1", "Shell 2"), 0.8, _TRADE_UNITS, begins_at_h=10 - 5 / 60),
}
_HOST = "127.0.0.1"
_FORECAST_DAYS = range(-1, 9)  # From today, so that an order can be previewed a week ahead.
_PRICE_DAYS = range(-ESTIMATED_FROM_DAYS, 3)
_HISTORY = {"full_days": 0.25, "keep_days": 8}  # At 60×, a plant's 400 days pass in a week.
_SETPOINTS = {"min_setpoint": "8.5 barg", "max_setpoint": "9.5 barg"}


class Ports(NamedTuple):
    """Those that the user has chosen, or None."""

    console: int | None
    simulator: Mapping[str, int | None]
    """By the protocol's name."""


class Example:
    def __init__(self, plant: Plant, day: Series, prices: Series | None, recipe: _Recipe) -> None:
        self.plant, self.day, self.prices = plant, day, prices
        self.on_at_first = recipe.on_at_first
        self.start_s = day.start_s + 3600 * recipe.begins_at_h
        self._edition: object = None
        self._files = Files(plant, None)

    def demand_kg_s(self, time_s: float) -> float:
        return self.day.at(self.day.start_s + (time_s - self.day.start_s) % DAY_S)

    def files(self, now_s: float) -> Files:
        """The forecast is renewed each midnight and the prices each day, as a plant's files are."""
        today = int((now_s - self.day.start_s) // DAY_S)
        published = self.prices and Publication.at(now_s, self.plant.site.zone)
        if self._edition != (today, published):
            self._edition, market = (today, published), None
            if self.prices and published:
                market = published.of(Market(_repeated(self.prices, today, _PRICE_DAYS)))
            forecast = _repeated(self.day, today, _FORECAST_DAYS)
            self._files = Files(self.plant, forecast, market)
        return self._files


def _repeated(day: Series, today: int, days: range) -> Series:
    shifts_s = [DAY_S * (today + later) for later in days]
    times_s = [time_s + shift_s for shift_s in shifts_s for time_s in day.times_s]
    return Series(times_s, day.values * len(shifts_s), day.end_s + shifts_s[-1])


def example(name: str, ports: Ports) -> Example:
    files, recipe, file_name = resources.files("config"), _RECIPES[name], f"{name}-plant.toml"
    document = tomllib.loads((files / file_name).read_text(encoding="utf-8"))
    simulator = _simulator_ports(ports)
    for table in [document["header"], *document["boiler"]]:
        protocol = Link(**table["link"]).protocol
        table["link"]["url"] = f"{protocol.scheme}://{_HOST}:{simulator[protocol.name]}"
    console = recipe.console | ({"listen": f"{_HOST}:{ports.console}"} if ports.console else {})
    bounds = _SETPOINTS if "pressure" in document else {}
    document |= {"console": console, "history": _HISTORY, "settings": bounds}
    plant = parse_plant(document, file_name)
    with resources.as_file(files / "synthetic-day.csv") as path:
        day = demand_file(path, plant)
    values = [recipe.of_the_synthetic_day * value for value in day.values]
    prices = None
    if plant.electricity:
        with resources.as_file(files / "synthetic-prices.csv") as path:
            prices = prices_file(path, plant).electricity_per_mwh
    return Example(plant, dataclasses.replace(day, values=values), prices, recipe)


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
