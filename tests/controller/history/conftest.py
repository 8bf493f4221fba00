import pytest

from tests.controller.history.recording import three_segments, write


@pytest.fixture(scope="session")
def records(plant):
    return three_segments(plant)


@pytest.fixture
def state(records, tmp_path):
    write(tmp_path, records)
    return tmp_path
