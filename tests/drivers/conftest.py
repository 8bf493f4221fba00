import shutil

import pytest
from structlog.testing import capture_logs

from tests.plantsim.plant import make_certs


@pytest.fixture
def logs():
    with capture_logs() as entries:
        yield entries


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return make_certs(tmp_path_factory.mktemp("certs"))


@pytest.fixture
def certs(original, tmp_path):
    return shutil.copytree(original, tmp_path / "certs")
