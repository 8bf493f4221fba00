"""The audit must be able to fail."""

import numpy as np
import pytest

from tests.audit import Record, broken_limits, gas_excess, handover_bump
from tests.support import START_S, paper_plant


def record_of(*stretches):
    """B1 through these (mode, rows, steam), with B2 on at 0.5 kg/s beside it."""
    rows = [(mode, steam) for mode, count, steam in stretches for _ in range(count)]
    modes = np.array([[mode, "on", "off", "off", "off"] for mode, _ in rows])
    steam = np.array([[steam, 0.5, 0, 0, 0] for _, steam in rows])
    return Record(
        START_S + 30.0 * np.arange(len(rows)), np.full(len(rows), 0.5), modes, steam, steam
    )


@pytest.mark.parametrize(
    ("stretches", "fault"),
    [
        ([("on", 1, 0.1), ("off", 39, 0), ("starting", 1, 0)], "B1: off for only 1170 s"),
        ([("starting", 1, 0), ("on", 59, 0.1), ("off", 1, 0)], "B1: on for only 1770 s"),
        ([("on", 2, 0.2), ("on", 2, 0.61)], "B1: a step of 0.4100"),
        ([("on", 2, 0.6), ("off", 2, 0)], "B1: a step of 0.5000"),
        ([("on", 1, 1.27)], "B1: steam of 1.27"),
    ],
)
def test_a_broken_limit_is_found(plant, stretches, fault):
    (found,) = broken_limits(plant, record_of(*stretches))
    assert found.startswith(fault)


def test_a_legal_cycle_passes_unless_it_meets_an_outage(plant):
    record = record_of(
        ("off", 1, 0), ("starting", 40, 0), ("on", 1, 0.1), ("on", 59, 0.5), ("off", 1, 0)
    )
    assert broken_limits(plant, record) == []
    assert "outage" in broken_limits(paper_plant(outages=[("B1", 30, 40)]), record)[0]


def test_excess_gas_and_a_bump_are_measured(plant):
    assert gas_excess(plant, record_of(("on", 1, 0.859 * 1.02))) == pytest.approx(0.02)
    assert handover_bump(plant, record_of(("starting", 1, 0), ("on", 1, 0.1))) == pytest.approx(0.2)
