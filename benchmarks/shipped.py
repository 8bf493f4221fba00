"""The bundled plant and demand that the benchmarks run on."""

from pathlib import Path

import config
from controller.importers.read import read_demand
from controller.plant.file.load import load_plant
from controller.plant.schema import Plant
from controller.series import Series

PAPER_PLANT = Path(config.__file__).with_name("paper-plant.toml")


def paper_plant() -> Plant:
    return load_plant(PAPER_PLANT)


def synthetic_day(plant: Plant) -> Series:
    path = PAPER_PLANT.with_name("synthetic-day.csv")
    return read_demand(path, plant.site.zone, plant.schedule.step_s)
