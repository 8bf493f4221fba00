"""What the docs list must be what the code has."""

import re
from pathlib import Path

import pytest

from controller.plant.schema import Plant, Span
from controller.study.scenario import load_scenario
from controller.supervisor.alarms import ROWS
from controller.supervisor.strategy import STRATEGIES
from plantsim.faults import Kind
from tests.support import CONFIG, GAS_PLANT, START_S

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("row", ROWS.values(), ids=ROWS)
def test_each_alarm_is_listed_as_it_is(row):
    delay = f"{row.delay_s:g} s" if row.delay_s else ""
    cells = [f"`{row.key}`", row.severity.value, delay, row.text, row.reaction.value]
    assert f"| {' | '.join(cells)} |" in page("operating.md")


def test_each_strategy_and_kind_of_fault_is_listed():
    assert [name for name in STRATEGIES if f"`{name}`" not in page("studies.md")] == []
    assert [kind for kind in Kind if f"`{kind.value}`" not in page("simulator.md")] == []


def test_each_key_of_the_plant_file_is_explained():
    schema = Plant.model_json_schema()
    keys = {key for table in [schema, *schema["$defs"].values()] for key in table["properties"]}
    text = GAS_PLANT.read_text(encoding="utf-8") + page("plant-file.md") + page("security.md")
    assert [key for key in keys if not re.search(rf"\b{key}( =|\]|`)", text)] == []


def test_the_rehearsal_suits_the_papers_plant(plant):
    morning = Span(START_S, START_S + 7200)
    assert len(load_scenario(CONFIG / "rehearsal.toml", plant, morning).events) == 5


def test_links_between_pages_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [(p, link) for p in pages for link in re.findall(r"\]\(([^)#]+)", p.read_text("utf-8"))]
    assert links
    assert [link for path, link in links if not (path.parent / link).exists()] == []
