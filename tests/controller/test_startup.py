import subprocess
import sys

import pytest

PROGRAM = """
import gc
from controller.startup import import_for_life
{before}
frozen = gc.get_freeze_count()
try:
    import_for_life({name!r})
except ImportError:
    pass
print(gc.isenabled(), gc.get_freeze_count() > frozen)
"""


@pytest.mark.parametrize(
    ("before", "name", "collecting", "exempted"),
    [
        ("", "fractions", True, True),
        ("", "no_such_module", True, True),
        ("import fractions", "fractions", True, False),  # A second call of `main` pins nothing.
        ("gc.disable()", "fractions", False, False),
    ],
)
def test_the_collector_is_left_as_it_was_found(before, name, collecting, exempted):
    program = PROGRAM.format(before=before, name=name)
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, timeout=60)
    assert printed.split() == [str(collecting), str(exempted)]
