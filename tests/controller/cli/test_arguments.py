"""What `--help` shows, and what it takes to show it."""

import shlex
import subprocess
import sys

import pytest

from controller.cli.arguments import COMMANDS, parse

IMPORTED_BY_HELP = """
import contextlib, sys
before = set(sys.modules)
from controller.cli.main import main
for command in [[], *([name] for name in sys.argv[1:])]:
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(sys.stderr):
        main([*command, "--help"])
print(*{name.partition(".")[0] for name in sys.modules.keys() - before})
"""


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_ends_with_an_example_that_parses(name, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    with pytest.raises(SystemExit, match="0"):
        parse([name, "--help"])
    program, *example = shlex.split(capsys.readouterr().out.split("example:")[1])
    assert (program, parse(example).command) == ("boilerhouse", name)


def test_help_waits_for_no_library_to_load():
    result = subprocess.run(
        [sys.executable, "-c", IMPORTED_BY_HELP, *COMMANDS], capture_output=True, text=True
    )
    assert result.stderr.count("usage: boilerhouse") == 1 + len(COMMANDS)
    assert set(result.stdout.split()) - sys.stdlib_module_names == {"controller"}
    assert "asyncio" not in result.stdout.split()
