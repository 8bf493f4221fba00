"""The plant and forecast files, followed as they are edited."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from controller.errors import InputError, RunError
from controller.history.records import SERIES_AS_JSON
from controller.plant.document import parse_document
from controller.plant.load import parse_plant
from controller.plant.schema import Plant
from controller.series.read import read_demand
from controller.series.series import Series
from controller.service.state import LastGood
from controller.text import read_text
from controller.tracking.reference import reference_response

_LOOK_EVERY_S = 0.5
_STILL_LOOKS = 2  # A file that is being saved can be valid when only half of it is there.
_MOST_CAUSE = 600


class Settings(NamedTuple):
    plant: Plant
    forecast: Series | None


class SettingsFiles:
    """A file that cannot be used leaves its last good content in force, even across a restart.

    `vet` raises `InputError` for a plant that is valid, but not for this service.
    """

    def __init__(
        self,
        plant_path: Path,
        forecast_path: Path | None,
        state: Path | None,
        vet: Callable[[Plant], None],
    ) -> None:
        self.paths = {"plant": plant_path} | ({"forecast": forecast_path} if forecast_path else {})
        self.troubles: dict[str, str] = {}
        self._vet = vet
        self._copies = {
            kind: LastGood(state, kind, path) for kind, path in self.paths.items() if state
        }
        self._asked = False
        self._seen = self._stamps()
        self.newest = self._read(None)

    def ask_for_a_reload(self) -> None:
        self._asked = True

    async def follow(self) -> None:
        looks, last = 0, self._seen
        while True:
            await asyncio.sleep(_LOOK_EVERY_S)
            stamps = await asyncio.to_thread(self._stamps)
            looks, last = looks + 1 if stamps == last else 0, stamps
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

        return [stamp(path) for path in self.paths.values()]

    def _read(self, running: Settings | None) -> Settings:
        troubles: dict[str, str] = {}
        try:
            text = read_text(self.paths["plant"], limit_mb=10)
            plant = self._parse(text)
            self._keep("plant", text, troubles)
        except (InputError, RunError) as error:
            troubles["plant_file"] = _cause(error)
            plant = running.plant if running else self._parse(self._last_good("plant", error))
        forecast = None
        if path := self.paths.get("forecast"):
            try:
                forecast = read_demand(path, plant.site.zone, plant.schedule.step_s)
                self._keep("forecast", SERIES_AS_JSON.dump_json(forecast).decode(), troubles)
            except InputError as error:
                troubles["forecast_file"] = _cause(error)
                forecast = (
                    running.forecast
                    if running
                    else SERIES_AS_JSON.validate_json(self._last_good("forecast", error))
                )
        self.troubles = troubles
        return Settings(plant, forecast)

    def _parse(self, text: str) -> Plant:
        path = self.paths["plant"]
        plant = parse_plant(parse_document(text, str(path)), str(path), path.parent)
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
