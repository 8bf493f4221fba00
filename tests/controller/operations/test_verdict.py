import pytest

from controller.operations.verdict import judge
from tests.controller.operations.staffed import Staffed
from tests.support import gas_plant, series

T_H = 1 / 3.6


@pytest.fixture(scope="module")
def rig():
    rig = Staffed(gas_plant(), series([2.6]), ["Shell 1", "Shell 3"])
    rig.run(seconds=4)
    return rig


@pytest.mark.parametrize(
    ("figures", "level", "abnormal", "words"),
    [
        ({"reserve_kg_s": -0.004 * T_H}, "safe", {}, "with 0.00 t/h in reserve"),
        ({"reserve_kg_s": -0.17 * T_H}, "watch", {"reserve": "medium"}, "0.17 t/h above"),
        ({"reserve_kg_s": -0.5 * T_H}, "at_risk", {"reserve": "high"}, "0.50 t/h above"),
        ({"supply_kg_s": 2.1}, "watch", {"supply": "medium"}, "1.80 t/h less than is drawn"),
        ({"pressure_bar": 10.801}, "safe", {}, "is covered"),
        ({"pressure_bar": 10.82}, "watch", {"pressure": "medium"}, "above its normal range"),
        ({"pressure_bar": 8.0}, "watch", {"pressure": "medium"}, "below its normal range"),
        ({"pressure_bar": None}, "watch", {"pressure": "medium"}, "has no reading"),
    ],
)
def test_a_figure_is_judged_as_it_is_shown(rig, figures, level, abnormal, words):
    head = rig.status.header.model_copy(update=figures)
    verdict, gauges = judge(rig.operations.last_scan, head, [])
    assert (verdict.level, {name: g.severity for name, g in gauges if g}) == (level, abnormal)
    assert words in verdict.text
