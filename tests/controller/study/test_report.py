import base64
import hashlib
import re
from dataclasses import replace

import numpy as np
import pytest

from controller.series import Series
from controller.study.case import Case, PressureError
from controller.study.report import write_report
from controller.study.runner import _MOST_PLOTTED_VALUES
from controller.study.scenario import Scenario
from controller.study.strategies import STRATEGIES
from tests.controller.study.reports import (
    Page,
    case_of,
    results_of,
    with_boilers,
)
from tests.support import (
    START_S,
    gas_plant,
    paper_plant,
    series,
)

MARKUP = "</script><b>&\"'<!--"


def unpacked(text, dtype):
    return np.frombuffer(base64.b64decode(text), dtype)


@pytest.mark.parametrize(
    ("optimal", "verdict", "steam"),
    [
        ((900, 0.1), "saved 90.00 EUR (9.00%) against lead-lag", "as much"),
        ((900, 0.0), "saved 100.00 EUR (10.00%) against lead-lag", "0.100 t less"),
        ((1005, 0.15), "cost 20.00 EUR (2.00%) more than lead-lag", "0.050 t more"),
        ((990, 0.1), "cost the same as lead-lag", "as much"),
        ((700, 0.3), "served less steam than lead-lag, so no saving is given", "0.200 t more"),
    ],
)
def test_the_answer_is_like_for_like_with_the_unserved_steam_beside_it(
    report, optimal, verdict, steam
):
    text = report({"optimal": optimal, "lead-lag": (990, 0.1)}).text
    assert f"of simulation, optimal {verdict}. It left {steam} steam unserved" in text
    assert "--strategy" not in text


@pytest.mark.parametrize("name", ["optimal", "lead-lag"])
@pytest.mark.parametrize(
    ("exact", "bound", "tag"),
    [(True, "the least possible cost", "exact"), (False, "a lower bound", "lower bound")],
)
def test_a_lone_strategy_is_set_against_the_least_possible(report, name, exact, bound, tag):
    text = report({name: (840, 0)}, exact=exact).text
    assert f"{name} cost 840.00 EUR, which is 40.00 EUR (5.00%) above {bound}" in text
    assert f"Least possible {tag}" in text
    assert "--strategy optimal --strategy lead-lag" in text


def test_a_strategy_that_serves_less_is_last_and_says_so_however_cheap(report):
    text = report({"paper": (500, 2), "lead-lag": (1000, 0), "optimal": (900, 0)}).text
    rows = ["optimal best like for like", "lead-lag What", "paper serves less steam"]
    assert sorted(rows, key=text.index) == rows
    assert "500.00 5,000 3 2.000 2.00% – none Least" in text


def test_a_strategy_that_serves_a_little_less_is_not_called_the_best(report):
    text = report({"paper": (800, 0.4), "optimal": (900, 0)}).text
    assert text.index("optimal best like for like") < text.index("paper serves less steam")


def test_the_running_saving_ends_at_the_tables_figure(report):
    data = report({"optimal": (900, 0.3), "lead-lag": (990, 0.2)}).data
    assert [unpacked(s["saving"], "<f8")[-1] for s in data["strategies"]] == pytest.approx([80, 0])


@pytest.mark.parametrize(
    ("ours_t", "theirs_t", "headline"),
    [
        (
            27,
            0,
            "served less steam than lead-lag, so no saving is given. "
            "Under optimal, 27.0% of the steam went unserved.",
        ),
        (
            0,
            18,
            "served more steam than lead-lag, which lost too much for a saving to be given. "
            "Under lead-lag, 18.0% of the steam went unserved.",
        ),
        (
            5,
            5,
            "left over 1% of the steam unserved, so no saving is given. "
            "Under optimal, 5.0% of the steam went unserved. "
            "Under lead-lag, 5.0% of the steam went unserved.",
        ),
    ],
    ids=["ours", "the baseline", "both"],
)
def test_lost_steam_is_in_the_headline_and_leaves_no_saving_anywhere(
    report, ours_t, theirs_t, headline
):
    page = report({"optimal": (600, ours_t), "lead-lag": (1000, theirs_t)})
    assert page.headline == f"In 11.1 hours of simulation, optimal {headline}"
    assert f"{ours_t:.2f}% {'–' if ours_t else '600.00'} none" in page.text
    assert page.data["strategies"][0]["saving"] is None
    assert ("div", {"id": "saving"}) not in page.tags
    assert ("800.00 none" in page.text) == bool(theirs_t)
    assert ("best like for like" in page.text) == (ours_t != theirs_t)


def test_only_the_strategy_that_serves_less_is_left_out_of_the_plot_of_savings(report):
    page = report({"paper": (500, 0.5), "lead-lag": (1000, 0), "optimal": (900, 0)})
    assert [s["name"] for s in page.data["strategies"] if s["saving"]] == ["optimal", "lead-lag"]
    assert ("div", {"id": "saving"}) in page.tags


def test_a_saving_stands_where_only_a_third_strategy_serves_more(report):
    page = report({"equal-share": (1200, 0), "lead-lag": (950, 0.5), "optimal": (850, 0.5)})
    assert page.headline.endswith("optimal saved 100.00 EUR (10.00%) against lead-lag.")


@pytest.mark.parametrize("unserved_t", [0.5, 27])
def test_a_lone_strategy_is_not_below_the_least_possible_by_serving_less(report, unserved_t):
    assert "optimal cost 600.00 EUR." in report({"optimal": (600, unserved_t)}).headline


@pytest.mark.parametrize(
    ("lowest_pct", "ending"),
    [
        (-9.9, "against lead-lag."),
        (-15.0, "the header fell 15.0% to 7.49 barg, below its low limit of 7.99 barg."),
    ],
)
def test_a_sag_below_the_low_limit_is_in_the_headline(tmp_path, lowest_pct, ending):
    results = results_of({"optimal": (900, 0), "lead-lag": (1000, 0)}, case_of(gas_plant()))
    sagged = results.outcomes["optimal"]._replace(pressure=PressureError(2.0, lowest_pct, 1.0))
    write_report(replace(results, outcomes=results.outcomes | {"optimal": sagged}), tmp_path)
    assert Page(tmp_path / "report.html").headline.endswith(ending)


def test_the_least_possible_is_no_yardstick_where_the_physics_disagree_with_it(report):
    case = case_of(paper_plant(boilers={"B1": {"gas_at_max_kg_s": 0.859 / 1.12}}))
    assert report({"optimal": (900, 0)}, case).headline.endswith("optimal cost 900.00 EUR.")
    page = report({"optimal": (900, 0), "lead-lag": (1000, 0)}, case)
    assert "saved 100.00 EUR" in page.headline
    for words in ["Least possible not comparable", "800.00 none", "12.0% more at full fire"]:
        assert words in page.text


def test_the_cost_of_a_fault_is_no_possible_saving(report):
    costs = {"optimal": (900, 0), "lead-lag": (1000, 0)}
    assert "800.00 200.00" in report(costs).text
    fouling = Scenario.model_validate(
        {"event": [{"kind": "fouling", "boiler": "B1", "percent": 9}]}
    )
    assert "800.00 none" in report(costs, case_of(scenario=fouling)).text


def test_each_boiler_is_plotted_with_its_own_values(tmp_path):
    results = results_of({"optimal": (900, 0)})
    write_report(results, tmp_path)
    (plotted,) = Page(tmp_path / "report.html").data["strategies"]
    trace = results.outcomes["optimal"].trace
    for key, dtype in [("modes", "i1"), ("loads_kg_s", "<f4"), ("pressures_bar", "<f4")]:
        assert np.array_equal([unpacked(t, dtype) for t in plotted[key]], getattr(trace, key).T)


@pytest.mark.parametrize(
    ("forecast", "words"),
    [
        (series([2.5], 40_000), "Yes, exactly"),
        (series([2.5, 2.0], 20_000), "Not exactly: the forecast was off by 0.25 kg/s"),
        (series([2.5], 20_000), "In part"),
        (None, "No:"),
    ],
)
def test_it_says_whether_demand_was_known_ahead(report, forecast, words):
    assert f"Known ahead {words}" in report({"optimal": (900, 0)}, case_of(forecast=forecast)).text


def test_the_inputs_are_shown_in_the_plants_time(report):
    scenario = Scenario.model_validate({"event": [{"kind": "trip", "boiler": "B2", "at_min": 30}]})
    case = case_of(paper_plant(outages=[("B3", 60, 90)]), noise_pct=1.5, seed=7, scenario=scenario)
    text = report({"optimal": (900, 0)}, case).text
    for words in [
        "simulated, not measured",
        "Period 2026-01-05 00:00 to 2026-01-05 11:06",
        "Meter noise 1.5% of each reading Seed 7",
        "B3: 2026-01-05 01:00 to 2026-01-05 01:30",
        "trip (boiler B2): from 2026-01-05 00:30",
    ]:
        assert words in text


def test_a_study_with_no_demand_and_no_cost_has_a_report(report):
    case = case_of(demand=series([0.0], 40_000))
    assert "had no demand to serve" in report({"optimal": (0, 0), "lead-lag": (0, 0)}, case).text


def test_markup_in_names_stays_text(report):
    costs = {"optimal": (900, 0), "lead-lag": (1000, 0)}
    plant = paper_plant(
        plant={"name": MARKUP, "currency": MARKUP}, boilers={"B1": {"name": MARKUP}}
    )
    page = report(costs, case_of(plant))
    assert [tag for tag, _ in page.tags] == [tag for tag, _ in report(costs).tags]
    assert ("td", {"data-label": f"Cost, {MARKUP}"}) in page.tags
    assert f"saved 100.00 {MARKUP}" in page.text
    assert page.data["currency"] == page.data["boilers"][0] == MARKUP
    assert "innerHTML" not in page.script


def test_the_policy_allows_the_pages_own_code_and_no_request(report):
    page = report({"optimal": (900, 0)})
    (policy,) = (attributes["content"] for _, attributes in page.tags if "http-equiv" in attributes)
    script, style = (
        base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
        for code in (page.script, page.style)
    )
    assert policy == (
        f"default-src 'none'; script-src 'sha256-{script}'; style-src 'sha256-{style}'; "
        "base-uri 'none'; form-action 'none'"
    )
    assert not any(attributes.keys() & {"src", "href", "style"} for _, attributes in page.tags)
    assert not re.search(r"url\(|@import", page.style)


@pytest.mark.parametrize("count", [1, 5, 50])
def test_a_year_of_every_strategy_stays_under_15_mb(tmp_path, count):
    plant = with_boilers(paper_plant(), [f"B{n}" for n in range(count)])
    year = Series([START_S], [2.5], START_S + 365 * 86_400)
    case = Case(plant, year, year, year.end_s)
    points = _MOST_PLOTTED_VALUES // (len(STRATEGIES) * (4 + 3 * count)) + 1
    write_report(results_of(dict.fromkeys(STRATEGIES, (1e9, 1)), case, points=points), tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 15e6


def test_the_same_results_give_the_same_bytes_wherever_they_are_written(tmp_path):
    folders = [tmp_path / "first", tmp_path / "again"]
    for folder in folders:
        folder.mkdir()
        write_report(results_of({"optimal": (900, 0), "lead-lag": (1000, 0)}), folder)
    assert len({(folder / "report.html").read_bytes() for folder in folders}) == 1
