from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from plantsim.faults import Kind
from tests.controller.console import served
from tests.support import paper_plant

MARKUP = '<b>"B\\n3"</b>} 1 # {x="'


async def scrape(bench):
    text = (await bench.http.get("/metrics")).text
    return {
        (sample.name.removeprefix("boilerhouse_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


async def test_a_reading_that_is_missing_or_old_is_absent(bench):
    metrics = await scrape(bench)
    assert (metrics["demand_kg_per_second",], metrics["scans_total",]) == (2.0, 3)
    assert metrics["boiler_steam_kg_per_second", "B2"] > 0
    assert metrics["boiler_steam_kg_per_second", "B1"] == 0
    assert (metrics["boiler_mode", "B2", "on"], metrics["boiler_mode", "B2", "off"]) == (1, 0)

    bench.rig.silent = {"B2", "header"}
    bench.scan(30)
    metrics = await scrape(bench)
    assert (metrics["boiler_up", "B2"], metrics["supply_estimated",]) == (0, 1)
    of_b2 = {name for name, *labels in metrics if "B2" in labels}
    assert of_b2 == {"boiler_up", "boiler_available", "boiler_starts_last_day", "alarm"}
    assert not {("demand_kg_per_second",), ("pressure_bar",)} & set(metrics)

    bench.stall()
    metrics = await scrape(bench)
    assert set(metrics) == {("scanning",), ("scans_total",), ("scan_age_seconds",)}
    assert metrics["scanning",] == 0


async def test_markup_in_a_name_stays_a_label(tmp_path):
    plant = paper_plant(boilers={"B3": {"name": MARKUP}}, plant={"name": MARKUP})
    async with served.bench(tmp_path, plant=plant) as bench:
        bench.rig.inject(Kind.TRIP, MARKUP)
        bench.scan(2)
        metrics = await scrape(bench)
    assert metrics["plant_info", MARKUP] == metrics["boiler_mode", MARKUP, "locked_out"] == 1
    assert metrics["alarm", MARKUP, "locked_out", "high"] == 1


async def test_every_metric_and_route_is_documented(bench):
    manual = (Path(__file__).parents[3] / "docs" / "api.md").read_text()
    names = [f"`{name}`" for name, *_ in await scrape(bench)]
    paths = (await bench.http.get("/openapi.json")).json()["paths"]
    routes = [f"`{method.upper()} {path}`" for path in paths for method in paths[path]]
    assert [entry for entry in names + routes if entry not in manual] == []
