from zoneinfo import ZoneInfo

import pytest

from controller.errors import InputError
from controller.importers.read import read_demand
from controller.importers.source import DataFile


@pytest.fixture
def notes():
    """What the last reading told its user."""
    return []


@pytest.fixture
def read(tmp_path, notes):
    """Read text, bytes or a path, for a plant in Rome."""

    def read(content, reader=read_demand, **options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "demand.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        notes.clear()
        return reader(DataFile(path, **options), ZoneInfo("Europe/Rome"), 600, notes.append)

    return read


@pytest.fixture
def refusal(read):
    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        return str(caught.value)

    return refusal
