"""What people should be told of, once."""

from typing import Literal, NamedTuple

from controller.plant.schema import Plant


class Notice(NamedTuple):
    level: Literal["info", "warning", "error"]
    text: str
    boiler: str | None = None
    alarm: str | None = None
    """The key of the alarm that it raises or, at the level of info, clears."""
    cause: str | None = None
    amends: bool = False
    """It only gives the cause of an alarm that was raised without one."""

    @property
    def raises(self) -> bool:
        return self.alarm is not None and self.level != "info"

    def details(self, plant: Plant, now_s: float) -> dict[str, str]:
        details = {"boiler": self.boiler, "alarm": self.alarm, "cause": self.cause}
        plant_time = plant.local_time(now_s).isoformat(timespec="seconds")
        return {key: value for key, value in details.items() if value} | {"plant_time": plant_time}
