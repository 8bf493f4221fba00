"""`make bench`: our speed beside the open tools', and each figure beside its target."""

import argparse
import platform
import sys
import textwrap
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path
from pkgutil import resolve_name

import psutil  # type: ignore[import-untyped]

from benchmarks.figures import Figure, Finding
from controller.cli.terminal import print_table

_SECTIONS = {
    "plan": "benchmarks.planning:measure",
    "day-plan": "benchmarks.day_plan:measure",
    "tracking": "benchmarks.tracking:measure",
    "scale": "benchmarks.scaling:measure",
    "pressure": "benchmarks.pressure:measure",
    "reading": "benchmarks.reading:measure",
    "day": "benchmarks.studies:day",
    "week": "benchmarks.studies:week",
    "service": "benchmarks.service:idle",
    "fleet": "benchmarks.service:fleet",
    "console": "benchmarks.console:measure",
    "report": "benchmarks.report:measure",
    "wear": "benchmarks.wear:aged",
    "live-wear": "benchmarks.wear:live",
    "ten-weeks": "benchmarks.studies:ten_weeks",
}
_USUAL = [*_SECTIONS][:-3]
_PACKAGES = ("pyomo", "highspy", "osqp", "pypsa", "linopy", "cvxpy", "do-mpc")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help=f"{', '.join(_SECTIONS)}; by default all but the last three, which take minutes",
    )
    sections = parser.parse_args().sections or _USUAL
    if unknown := [name for name in sections if name not in _SECTIONS]:
        parser.error(f"no section is named {unknown[0]}; choose from {', '.join(_SECTIONS)}")
    print(_hardware(), end="\n\n", flush=True)
    findings: list[Finding] = []
    # A new process for each, so that no section pays for collecting another's garbage.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in sections:
            print(f"Measuring: {name}", file=sys.stderr)
            findings += pool.submit(_measure, name).result()
    figures = [finding.cells() for finding in findings if isinstance(finding, Figure)]
    print_table([["Figure", "Measured", "Target", ""], *figures])
    for note in dict.fromkeys(finding for finding in findings if isinstance(finding, str)):
        print(f"\n{textwrap.fill(note, 100)}")


def _measure(section: str) -> list[Finding]:
    return list(resolve_name(_SECTIONS[section])())


def _hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return (
        f"{next(models, platform.machine())}, {psutil.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB, {platform.system()}, "
        f"load {psutil.getloadavg()[0]:.1f} at the start\n"
        f"Python {platform.python_version()}, "
        + ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    )


if __name__ == "__main__":
    main()
