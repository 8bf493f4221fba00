"""What the docs list must be what the code has."""

import re
from pathlib import Path

import pytest

from controller.control.alarm_table import ALARMS
from controller.plant import northbound, schema, supplies
from controller.plant.boiler import Boiler, Dynamics, Physics
from controller.plant.calendar import Calendar, Outage
from controller.plant.drift import DriftLimits
from controller.plant.file.boiler_types import TYPES
from controller.plant.file.nameplate import Nameplate
from controller.plant.life_cycle import CALLS, Phase
from controller.plant.rules import Rules
from controller.plant.table import Span
from controller.plant.webhook import Webhook
from controller.study.scenario import KINDS, load_scenario
from controller.study.strategies import STRATEGIES
from drivers.link import Link
from plantsim.faults import Kind
from tests.support import CONFIG, START_S

ROOT = Path(__file__).parents[1]
REFERENCE = {
    "[plant]": schema.Site,
    "[fuel]": supplies.Gas,
    "[oil]": supplies.Oil,
    "[electricity]": supplies.Electricity,
    "[[electricity.period]]": supplies.TimeOfUse,
    "[carbon]": supplies.Carbon,
    "[steam]": schema.Steam,
    "[units]": schema.UnitNames,
    "[header]": schema.Header,
    "[pressure]": schema.Pressure,
    "[schedule]": schema.Schedule,
    "[tracking]": schema.Tracking,
    "[lead_lag]": schema.LeadLag,
    "[drift]": DriftLimits,
    "[history]": schema.Retention,
    "[[boiler]]": Boiler,
    "[boiler.dynamics]": Dynamics,
    "[boiler.physics]": Physics,
    "[[outage]]": Outage,
    "[calendar]": Calendar,
    "link": Link,
}
ELSEWHERE = {
    "nameplates.md": [Nameplate],
    "rules.md": [Rules],
    "access.md": [northbound.Console],
    "integration.md": [northbound.Scada],
    "webhook.md": [Webhook],
}


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("row", ALARMS.values(), ids=ALARMS)
def test_each_alarm_is_listed_as_it_is(row):
    delay = f"{row.delay_s:g} s" if row.delay_s else ""
    cells = [f"`{row.key}`", row.severity.value, delay, row.text, row.meanwhile]
    assert f"| {' | '.join(cells)} |" in page("operating.md")


def test_each_strategy_and_kind_of_fault_is_listed():
    assert [name for name in STRATEGIES if f"`{name}`" not in page("studies.md")] == []
    assert [kind for kind in KINDS if f"`{kind}`" not in page("simulator.md")] == []
    assert {kind.value for kind in Kind} < KINDS.keys()


def listed(heading):
    """The keys and defaults in one section of the plant file's reference."""
    section = page("plant-file.md").split(f"\n## `{heading}`\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| (`.*?) \| (.*?) \|", section, re.MULTILINE)
    return {key: default for keys, default in rows for key in re.findall(r"`(\w+)`", keys)}


def fields(table):
    return {field.alias or name: field for name, field in table.model_fields.items()}


@pytest.mark.parametrize(("heading", "table"), REFERENCE.items(), ids=REFERENCE)
def test_the_reference_gives_each_key_with_its_default(heading, table):
    def default(field):
        if field.is_required():
            return "needed"
        if isinstance(field.default, tuple):
            return ", ".join(map(str, field.default)) or "none"
        if isinstance(field.default, bool):
            return str(field.default).lower()
        if isinstance(field.default, str):
            return field.default
        return "none" if field.default is None else f"{field.default:g}"

    assert listed(heading) == {key: default(field) for key, field in fields(table).items()}


@pytest.mark.parametrize(("name", "tables"), ELSEWHERE.items(), ids=ELSEWHERE)
def test_each_key_of_the_optional_tables_is_explained(name, tables):
    assert [key for t in tables for key in fields(t) if f"`{key}`" not in page(name)] == []


def test_each_table_of_the_plant_file_is_in_the_reference():
    text = page("plant-file.md")
    assert [key for key in fields(schema.Plant) if not re.search(rf"`\[*{key}\]*`", text)] == []


@pytest.mark.parametrize("kind", TYPES, ids=lambda kind: kind.names[0])
def test_each_type_of_boiler_is_listed_with_its_defaults(kind):
    names, *figures = kind
    cells = [", ".join(f'`"{name}"`' for name in names), *(f"{f:g}" if f else "–" for f in figures)]
    assert f"| {' | '.join(cells)} |" in page("nameplates.md")


def test_the_rehearsal_suits_the_papers_plant(plant):
    morning = Span(START_S, START_S + 7200)
    assert len(load_scenario(CONFIG / "rehearsal.toml", plant, morning).events) == 5


def test_links_between_pages_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [(p, link) for p in pages for link in re.findall(r"\]\((.+?)\)", p.read_text("utf-8"))]
    assert links
    assert [link for path, link in links if not leads_somewhere(path, link)] == []


def leads_somewhere(source, link):
    name, _, anchor = link.partition("#")
    target = source.parent / name if name else source
    if not (anchor and target.exists()):
        return target.exists()
    headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
    return anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_life_cycle_is_drawn_with_each_phase_and_call():
    text = page("control.md")
    diagram = text.split("## A boiler's life cycle")[1].split("```")[1]
    assert [phase for phase in Phase if f" {phase.value} " not in diagram] == [Phase.UNKNOWN]
    calls = re.findall(r"^\| `([a-z ]+)` \| `([a-z ]+)` \|", text, re.MULTILINE)
    assert calls == [(phase.value, call.to.value) for phase, call in CALLS.items()]


@pytest.mark.parametrize("name", ["architecture.md", "control.md"])
def test_each_source_file_that_a_guide_names_exists(name):
    folders = ("controller", "drivers", "plantsim")
    sources = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*.py")]
    named = set(re.findall(r"`([\w/]+\.py)`", page(name)))
    assert named
    assert [n for n in named if not any(path.endswith(f"/{n}") for path in sources)] == []
