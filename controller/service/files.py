"""The plant, forecast and price files, followed as they are edited."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import structlog

from controller.errors import InputError, RunError
from controller.history.records import SERIES_AS_JSON
from controller.importers.prices.read import read_prices
from controller.importers.read import read_forecast
from controller.importers.source import DataFile
from controller.market import Market
from controller.plant.file.load import load_plant
from controller.plant.file.stored import plant_as_json, plant_from_json
from controller.plant.schema import Plant
from controller.series import Series
from controller.service.state import LastGood
from controller.tracking.reference import reference_response

_LOOK_EVERY_S = 0.5
_STILL_LOOKS = 2  # A file that is being saved can be valid when only half of it is there.
_RETRY_LOOKS = 10
_MOST_CAUSE = 600


class Files(NamedTuple):
    plant: Plant
    forecast: Series | None
    market: Market | None = None
    """What the price file holds, if there is one. It is empty while that cannot be used."""


class WatchedFiles:
    """A file that cannot be used leaves its last good content in force, even across a restart.

    `vet` raises `InputError` for a plant that is valid, but not for this service. The last good
    prices are not kept here, but with all the known ones in `PriceBook`.
    """

    def __init__(
        self,
        plant_path: Path,
        forecast: Path | DataFile | None,
        state: Path | None,
        vet: Callable[[Plant], None],
        prices: Path | DataFile | None = None,
    ) -> None:
        self.paths = {"plant": plant_path} | ({"forecast": Path(forecast)} if forecast else {})
        self._forecast, self._prices = forecast, prices
        self.troubles: dict[str, str] = {}
        self._vet = vet
        self._copies = {
            kind: LastGood(state, kind, path) for kind, path in self.paths.items() if state
        }
        self.paths |= {"prices": Path(prices)} if prices else {}
        self._asked = False
        self._profiles: tuple[Path, ...] = ()
        before = self._stamps()
        self.newest = self._read(None)
        self._seen = before + self._stamps()[len(before) :]

    def ask_for_a_reload(self) -> None:
        self._asked = True

    async def follow(self) -> None:
        looks, last = 0, self._seen
        while True:
            await asyncio.sleep(_LOOK_EVERY_S)
            stamps = await asyncio.to_thread(self._stamps)
            looks, last = looks + 1 if stamps == last else 0, stamps
            if "plant_file" in self.troubles and looks % _RETRY_LOOKS == _RETRY_LOOKS - 1:
                self._asked = await asyncio.to_thread(self._plant_is_mended) or self._asked
            if looks >= _STILL_LOOKS and (self._asked or stamps != self._seen):
                self._asked, self._seen = False, stamps
                self.newest = await asyncio.to_thread(self._read, self.newest)

    def _stamps(self) -> list[object]:
        def stamp(path: Path) -> object:
            try:
                status = path.stat()
            except OSError as error:  # Reading it will raise the alarm.
                return error.errno
            return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns

        return [stamp(path) for path in (*self.paths.values(), *self._profiles)]

    def _read(self, running: Files | None) -> Files:
        troubles: dict[str, str] = {}
        try:
            plant = self._vetted(load_plant(self.paths["plant"]))
            self._keep("plant", plant_as_json(plant, with_secrets=True), troubles)
        except (InputError, RunError) as error:
            troubles["plant_file"] = _cause(error)
            plant = running.plant if running else self._last_good_plant(error)
        self._profiles = plant.profile_paths
        forecast = None
        if self._forecast:
            try:
                zone, step_s = plant.site.zone, plant.schedule.step_s
                forecast = read_forecast(self._forecast, zone, step_s, structlog.get_logger().info)
                self._keep("forecast", SERIES_AS_JSON.dump_json(forecast).decode(), troubles)
            except InputError as error:
                troubles["forecast_file"] = _cause(error)
                forecast = (
                    running.forecast
                    if running
                    else SERIES_AS_JSON.validate_json(self._last_good("forecast", error))
                )
        market = self._read_prices(plant, bool(running or self._copies), troubles)
        self.troubles = troubles
        return Files(plant, forecast, market)

    def _read_prices(self, plant: Plant, carry_on: bool, troubles: dict[str, str]) -> Market | None:
        """A plant makes steam without prices, so a real service starts even if it never had any."""
        if not self._prices:
            return None
        try:
            return read_prices(self._prices, plant.buyer, structlog.get_logger().info)
        except InputError as error:
            if not carry_on:
                raise
            troubles["price_file"] = _cause(error)
            return Market()

    def _plant_is_mended(self) -> bool:
        """The fault may lie in a file that is not watched, such as a new profile."""
        try:
            self._vetted(load_plant(self.paths["plant"]))
        except (InputError, RunError):
            return False
        return True

    def _last_good_plant(self, error: Exception) -> Plant:
        try:
            return self._vetted(plant_from_json(self._last_good("plant", error)))
        except (ValueError, InputError) as damage:
            raise error from damage

    def _vetted(self, plant: Plant) -> Plant:
        self._vet(plant)
        reference_response(plant)  # The one part of building a core that can fail.
        return plant

    def _keep(self, kind: str, content: str, troubles: dict[str, str]) -> None:
        try:
            if kind in self._copies:
                self._copies[kind].save(content)
        except OSError as error:
            troubles["last_good"] = f"{kind} file: {error.strerror}"

    def _last_good(self, kind: str, error: Exception) -> str:
        content = self._copies[kind].load() if kind in self._copies else None
        if content is None:
            raise error
        return content


def _cause(error: Exception) -> str:
    return "; ".join(str(error).splitlines())[:_MOST_CAUSE]
