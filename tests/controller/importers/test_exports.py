"""The synthetic exports in `exports/`, each with the options that a user would give."""

import json
from pathlib import Path

import pytest

from controller.cli import identify
from controller.cli.arguments import parse
from controller.cli.inputs import demand_file
from controller.importers.iso import parse_time
from controller.plant.file.load import load_plant

EXPORTS = Path(__file__).with_name("exports")


@pytest.fixture(scope="module")
def plant():
    return load_plant(EXPORTS / "plant.toml")


@pytest.mark.parametrize(
    ("command", "expected_kg_s"),
    [
        ("status-in-braces.csv --timezone America/New_York", {"15 12:30": 0.769}),
        ("validity-zero.csv --unit t/h --column VarValue", {"15 06:30": 1.694}),
        ("validity-zero.csv --unit t/h", {"15 06:30": 1.694}),
        ("quality-zero-is-good.csv --unit t/h", {"15 06:30": 1.694}),
        ("event-row.csv --unit t/h --column VarValue", {"15 06:30": 2.028, "15 06:35": 2.028}),
        (
            "row-per-day.csv --unit t --values interval-start",
            {"15 00:00": 1.5, "15 13:20": 1.5, "16 23:59": 1.5},
        ),
        (
            "row-per-register.csv --column Offtake --enthalpy 2340 --values interval-start",
            {"15 06:00": 1.5, "15 07:10": 1.5},
        ),
        ("huge-values.csv", {"15 09:20": 1.7, "15 10:00": 1.7, "15 10:10": 1.5}),
        ("stamped-at-end.csv --values interval-end", {"15 00:00": 1.5, "15 00:15": 2.0}),
        ("scaled-units.csv --enthalpy 2340", {"15 06:00": 0.231, "15 06:40": 0.513}),
    ],
)
def test_a_demand_has_its_right_values(plant, command, expected_kg_s):
    name, *options = command.split()
    args = parse(["plan", "plant.toml", "--demand", str(EXPORTS / name), *options])
    demand = demand_file(args.demand, plant)
    times_s = [parse_time(f"2026-01-{time}", plant.site.zone) for time in expected_kg_s]
    assert all(map(demand.covers, times_s))
    assert list(map(demand.at, times_s)) == pytest.approx([*expected_kg_s.values()], abs=5e-4)


@pytest.mark.parametrize(
    "command",
    [
        "row-per-unit.csv --boiler B06",
        "row-per-unit.csv --boiler B06 --steam-column lb/hr --gas-column mmBtu",
        "flow-and-amount.csv",
        "flow-and-amount.csv --values interval-start",
        "flow-and-amount.csv --values interval-end",
    ],
)
def test_a_log_has_its_right_slope(capsys, command):
    name, *options = command.split()
    file = str(EXPORTS / name)
    identify.main(parse(["identify", file, "--heating-value", "52200", "--json", *options]))
    assert json.loads(capsys.readouterr().out)["gas_per_steam"] == pytest.approx(0.057, abs=5e-4)
