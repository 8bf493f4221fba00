"""A plant file with as many boilers as a page is to be tried on."""

import re

from tests.support import GAS_PLANT


def gas_plant_with(links):
    """The gas plant's four boilers over and over. `links` has each one's link keys, by its name."""
    head, *boilers = GAS_PLANT.read_text("utf-8").split("\n[[outage]]")[0].split("\n[[boiler]]")
    tables = [re.sub(r"(?m)^(steam|gas)_max_kg_s = .*", "", head.split("\n[console]")[0])]
    for unit, (name, link) in enumerate(links.items(), 1):
        keys = re.sub(r"(?m)^(name|link) = .*", "", boilers[unit % len(boilers)])
        tables.append(f'\nname = "{name}"\nlink = {{ {link}, unit = {unit} }}{keys}')
    return "\n[[boiler]]".join(tables)
