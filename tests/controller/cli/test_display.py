import re

import pytest
from rich.console import Console

from controller.cli.display import display, table
from tests.controller.operations.staffed import Staffed
from tests.support import paper_plant, series


@pytest.mark.parametrize(
    ("forced", "estimates"),
    [
        ({}, set()),
        ({"B2": {"steam_kg_s": None}}, {"B2", "supply"}),
        ({"header": {"demand_kg_s": None}}, {"demand"}),
    ],
    ids=["every meter works", "no steam meter", "no flow meter"],
)
def test_the_table_and_the_lines_mark_each_estimate_and_nothing_else(forced, estimates, capsys):
    rig = Staffed(paper_plant(), series([2.0] * 6), ["B2", "B3"])
    rig.run(seconds=20)
    rig.forced = forced
    rig.run(seconds=20)
    capsys.readouterr()
    with display(rig.operations) as show:
        show()
    line = capsys.readouterr().out
    Console(width=100).print(table(rig.status))
    for shown in line, capsys.readouterr().out:
        assert set(re.findall(r"(demand|supply|B\d)[^\d\n]*≈\d", shown)) == estimates
