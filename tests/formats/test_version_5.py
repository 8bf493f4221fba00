"""The history's fifth version, and the first of `prices.json`. Never regenerate `v5/`.

It is a simulated minute of the hybrid plant at a negative price, with a dual-fuel burner in Shell 1
and a meter on the rest of the site. A post has replaced a quarter hour of the price file.
"""

import math

from controller.history import database
from controller.history.records import MARKET_AS_JSON
from controller.history.writer import History
from controller.operations.prices.book import PriceBook
from controller.plant.table import Span
from drivers.points import Mode
from tests.controller.history.recording import change, exported, query
from tests.formats.test_version_4 import copy_of, replayed
from tests.support import START_S


def test_the_history(tmp_path):
    state = copy_of("v5", tmp_path)
    with History(state) as history:
        assert history.memory.estimate.boilers["Electrode"].report.mode is Mode.ON
        assert not any(history.troubles.values())
    readings = {row["device"]: row for row in exported(state, "readings")}
    assert readings["Electrode"]["power_kw"] == "2457.922"
    assert (readings["Shell 1"]["oil_kg_s"], readings["Shell 1"]["on_oil"]) == ("0", "0")
    assert (readings["header"]["other_load_kw"], readings["Coil"]["power_kw"]) == ("900", "")
    [(market,)] = query(state, "SELECT market FROM segments")
    electricity, gas = MARKET_AS_JSON.validate_json(market)
    assert (electricity.at(START_S), gas.at(START_S)) == (-20, 0.4)
    assert math.isnan(electricity.at(START_S + 3600))


def test_a_replay_decides_by_the_stored_prices(tmp_path):
    state = copy_of("v5", tmp_path)
    as_stored = replayed(state)
    assert len(as_stored) == 34
    change(state, "UPDATE segments SET market = replace(market, '-20.0', '900.0')")
    assert replayed(state) != as_stored


def test_the_known_prices(tmp_path):
    book = PriceBook(copy_of("v5", tmp_path))
    electricity, gas = book.within(Span(START_S, START_S + 86_400))
    assert [(p.value, p.user) for p in electricity] == [(-20, None), (60, "olga"), (95.5, None)]
    assert [price.value for price in gas] == [0.4, 0.4, 0.5]


def test_the_fourth_version_reads_the_same_before_its_migration_and_after(tmp_path):
    state = copy_of("v4", tmp_path)
    before = readings, _ = exported(state, "readings"), replayed(state)
    assert query(state, "PRAGMA user_version") == [(4,)]
    assert {row["power_kw"] for row in readings} == {""}
    assert "1" in {row["running"] for row in readings}
    database.open_for_writing(state).close()
    assert query(state, "PRAGMA user_version") == [(database.VERSION,)]
    assert (exported(state, "readings"), replayed(state)) == before
