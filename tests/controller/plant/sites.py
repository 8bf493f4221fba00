"""Plant files whose devices have profiles."""

import re

from tests.support import CONFIG, GAS_PLANT

BURNER, PLC, TRANSMITTER = (
    (CONFIG / "profiles" / f"example-{name}.toml").read_text(encoding="utf-8")
    for name in ("burner", "plc", "transmitter")
)


def plant_text(header, *boilers, pressure=True):
    """The gas plant's first boilers, at links with these keys."""
    text = GAS_PLANT.read_text(encoding="utf-8").split("\n[[outage]]")[0]
    text = "\n[[boiler]]".join(text.split("\n[[boiler]]")[: len(boilers) + 1])
    if not pressure:
        text = re.sub(r"(?m)^\[pressure\].*\n(.+\n)+", "", text)
    links = iter([header, *boilers])
    return re.sub(r"(?m)^link = .*", lambda _: f"link = {{ {next(links)} }}", text)


def edited(text, *pairs):
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new, 1)
    return text
