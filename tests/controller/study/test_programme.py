"""Which runs a study makes, and what it says of gas alone and of a sweep."""

from dataclasses import replace
from itertools import pairwise

import pytest

from controller.market import Market
from controller.plant.risk import risk_cost_per_t
from controller.study.case import Case, PressureError, Summary
from controller.study.programme import Programme
from controller.study.report import write_report
from controller.study.report_inputs import assumed_other_load, inputs
from controller.study.report_sweep import sweep_chart, sweep_table
from controller.study.results import _least, summary_document
from controller.study.scenario import Scenario
from controller.study.strategies import OPTIMAL
from controller.study.sweep import TUNINGS, Sweep, usual_prices_per_t
from tests.controller.study.reports import Page, case_of, results_of
from tests.support import hybrid_plant, paper_plant, series


def names(programme):
    return [run.name for run in programme.runs]


def test_gas_alone_is_run_only_for_a_hybrid_plant_whose_strategies_were_not_chosen():
    plant = hybrid_plant()
    electric = plant.model_copy(update={"boilers": plant.boilers[3:]})
    assert names(Programme.of(case_of())) == ["optimal", "lead-lag"]
    assert names(Programme.of(case_of(plant))) == ["optimal", "price-threshold", "gas-alone"]
    assert names(Programme.of(case_of(plant), [OPTIMAL])) == ["optimal"]
    assert names(Programme.of(case_of(electric))) == ["optimal", "price-threshold"]


def test_gas_alone_has_no_trace_of_the_electric_boiler_and_the_same_price_of_risk():
    plant = hybrid_plant(outages=[("Electrode", 0, 9)], rules={"must_run": ["Electrode", "Coil"]})
    trips = [{"kind": "trip", "boiler": name} for name in ("Electrode", "Coil")]
    case = case_of(plant, scenario=Scenario.model_validate({"event": trips}))
    alone = Programme.of(case).gas_alone.case
    assert "Electrode" not in repr(alone)
    assert (alone.plant.rules.must_run, len(alone.scenario.events)) == (("Coil",), 1)
    assert risk_cost_per_t(alone.plant) == risk_cost_per_t(plant)


def test_a_sweep_repeats_no_run():
    plant = paper_plant(schedule={"risk_cost_per_t": 900})
    programme = Programme.of(case_of(plant), (), [900, 300, 300])
    assert names(programme)[:2] == [programme.priced[900].name, programme.tuned[90, 80].name]
    assert len(programme.runs) == 2 + 1 + 3
    assert programme.priced[300].case.plant.schedule.risk_cost_per_t == 300
    assert programme.tuned[70, 60].case.plant.lead_lag.drop_below_pct == 60
    assert usual_prices_per_t(hybrid_plant()) == [130, 420, 1300, 4200]


def hybrid_results(ours, theirs, alone):
    """Each is a cost and the unserved tonnes, of 100."""
    results = results_of({"optimal": ours, "price-threshold": theirs}, case_of(hybrid_plant()))
    return replace(results, gas_alone=results_of({"optimal": alone}).outcomes["optimal"])


def page_of(results, folder):
    write_report(results, folder)
    return Page(folder / "report.html")


def test_a_hybrid_plant_has_two_savings(tmp_path):
    results = hybrid_results((950, 0), (1000, 0), (1200, 0.5))
    page, summary = page_of(results, tmp_path), summary_document(results)
    assert "saved 50.00 EUR (5.00%) against price-threshold" in page.headline
    assert "saved 300.00 EUR (24.00%) against gas alone" in page.opening
    assert (summary["saving"]["pct"], summary["gas_alone"]["saving"]["pct"]) == (5, 24)


def test_a_saving_against_gas_alone_says_where_that_served_less_or_let_the_header_fall(tmp_path):
    results = hybrid_results((950, 0), (1000, 0), (1200, 0.25))
    assert "served less steam: it left 0.250 t unserved against 0.000 t" in (
        page_of(results, tmp_path).opening
    )
    results = hybrid_results((950, 0), (1000, 0), (1200, 0.05))
    sagged = results.gas_alone._replace(
        pressure=PressureError(rms_pct=3, lowest_pct=-24, highest_pct=0)
    )
    opening = page_of(replace(results, gas_alone=sagged), tmp_path).opening
    assert "Under gas-alone, the header fell 24.0%" in opening
    assert "served less" not in opening


def test_there_is_no_saving_against_gas_alone_where_that_cannot_serve_the_demand(tmp_path):
    results = hybrid_results((950, 0), (1000, 0), (700, 30))
    assert "Gas alone cannot serve this demand" in page_of(results, tmp_path).opening
    assert summary_document(results)["gas_alone"]["saving"] is None


@pytest.mark.parametrize("baseline", [-1000, 0, 2])
def test_a_saving_on_a_cost_near_or_below_zero_has_its_sign_and_no_percentage(tmp_path, baseline):
    results = hybrid_results((baseline - 50, 0), (baseline, 0), (1200, 0))
    assert "saved 50.00 EUR against price-threshold" in page_of(results, tmp_path).headline
    assert results.comparison.saving[2:] == (50, None)


def test_the_report_says_what_the_rest_of_the_site_is_assumed_to_draw(tmp_path):
    plant = hybrid_plant(electricity={"max_kw": 3000, "other_load_max_kw": 2500})
    assert (
        "draw a steady 1,500 kW, which is 60% of other_load_max_kw and leaves the boilers 1,500 kW."
    ) in page_of(results_of({"optimal": (1, 0)}, case_of(plant)), tmp_path).text
    assert assumed_other_load(case_of(hybrid_plant())) == ""


@pytest.mark.parametrize(("steam", "price"), [("lb/h", "3.78541 EUR/USgal"), ("t/h", "1 EUR/l")])
def test_the_report_prices_oil_in_the_unit_that_it_counts_it_in(steam, price):
    plant = hybrid_plant(oil={"price_per_m3": 1000}, units={"steam": steam})
    assert inputs(case_of(plant))["Oil price"] == [price]


def sweep_of(priced, tuned):
    def summary(cost, unserved_t):
        return Summary(cost, 0, 0, unserved_t, 1)

    return Sweep(
        {price: summary(*figures) for price, figures in priced.items()},
        {tuning: summary(*figures) for tuning, figures in zip(TUNINGS, tuned, strict=True)},
    )


def test_a_sweep_sets_each_price_beside_the_tuning_that_is_best_at_it(tmp_path):
    tuned = [(1000, 0.9), (1020, 0.4), (1060, 0.1), (1200, 0)]
    sweep = sweep_of({100.0: (1005, 0.3), 1000.0: (1040, 0.05)}, tuned)
    assert [row[-2:] for row in sweep_table(paper_plant(), sweep)[1:3]] == [
        ["1,035.00", "1,060.00 at 90/80%"],
        ["1,090.00", "1,160.00 at 80/70%"],
    ]
    chart = sweep_chart(paper_plant(), sweep)
    assert chart.tuned[1].x == chart.x_ticks["0.4"]
    assert chart.tuned[3][:3] == (chart.x_ticks["0.0"], chart.y_ticks["1,200"], "70/60%")
    results = replace(results_of({"optimal": (1, 0)}), sweep=sweep)
    assert "optimal at 1,000 EUR/t 1,040.00 0.050" in page_of(results, tmp_path).text
    first, *_, last = summary_document(results)["risk_sweep"]
    assert first.items() >= {"strategy": "optimal", "risk_cost_per_t": 100, "cost": 1005}.items()
    assert last.items() >= {"strategy": "lead-lag", "add_above_pct": 70, "unserved_t": 0}.items()


@pytest.mark.parametrize(
    ("tight", "words"),
    [
        (
            (940, 0),
            "Tuned with hindsight, price-threshold beats optimal. With its thresholds at 97/90% it "
            "cost 10.00 EUR less, like for like, and left 0.000 t unserved against 0.000 t. "
            "Its best tuning wins the sweep with lost steam at 3,000 EUR/t.",
        ),
        ((955, 0), "beats optimal. Its best tuning wins the sweep with lost steam at 3,000 EUR/t."),
        ((890, 0.5), ""),  # It is cheap by serving less.
        ((960, 0), ""),
    ],
)
def test_the_report_opens_with_a_tuning_that_beats_optimal(tmp_path, tight, words):
    sweep = sweep_of({100.0: (930, 0), 3000.0: (960, 0)}, [tight, *[(1000, 0)] * 3])
    results = replace(hybrid_results((950, 0), (1000, 0), (1200, 0)), sweep=sweep)
    opening = page_of(results, tmp_path).opening
    assert words in opening
    assert ("beats optimal" in opening) == bool(words)


def test_runs_that_come_out_alike_keep_their_labels_apart():
    chart = sweep_chart(paper_plant(), sweep_of({1.0: (-5, 0), 2.0: (-5, 0)}, [(-5, 0)] * 4))
    heights = sorted(mark.label_y for mark in (*chart.priced, *chart.tuned))
    assert min(after - before for before, after in pairwise(heights)) >= 12


def test_the_least_possible_cost_has_the_true_prices_and_the_power_that_the_site_leaves():
    def least(**keys):
        demand, plant = series([1.0]), hybrid_plant(electricity=keys)
        return _least(Case(plant, demand, demand, demand.end_s, market=Market(series([-100]))))

    assert least().cost < 0
    assert least(max_kw=2000, other_load_max_kw=1000) == least(max_kw=1400) != least()
