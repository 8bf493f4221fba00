"""The certificates that a plant file relies on, and what will soon be wrong with them."""

from pathlib import Path

from controller.plant.schema import Plant
from drivers.credentials import SCADA, SUPERVISOR, file_warnings, login_warnings


def certificate_warnings(plant: Plant, folder: Path, now_s: float) -> list[str]:
    """A line for each that cannot be read, is out of date, or expires within 30 days.

    `folder` is the plant file's. Peers go by the real time, so `now_s` is never simulated.
    """
    parties = [(link.login, SUPERVISOR) for link in plant.links.values()]
    if plant.scada:
        parties.append((plant.scada.login, SCADA))
    lines = [
        line
        for login, name in dict.fromkeys(parties)
        if login
        for line in login_warnings(login, name, now_s)
    ]
    if plant.console and plant.console.certificate:
        lines += file_warnings(folder / plant.console.certificate, now_s)
    return list(dict.fromkeys(lines))
