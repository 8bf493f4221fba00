import asyncio
import json
import math
import shutil
import threading
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.errors import InputError, RunError
from controller.forecast.learner import Learnt
from controller.market import Market
from controller.operations.operations import Operations
from controller.operations.ordering import Confirmation
from controller.operations.orders import ConflictError, RefusedError
from controller.operations.preview.case import Case
from controller.operations.preview.comparison import compare
from controller.operations.settings.changes import SettingsRequest, requested
from controller.operations.settings.stored import Kept, SettingsFile
from controller.plant.file.overlay import overlaid
from controller.plant.risk import risk_cost_per_t
from controller.plant.settings import SETTINGS
from controller.schedule.solver import PlanSolver
from tests.controller.operations.houses import dual_fuel, steady
from tests.support import START_S, gas_plant, hybrid_plant, series

GAS = "gas_price_per_m3"
PLANT = hybrid_plant()


@pytest.fixture(scope="module")
def rig():
    rig = steady(PLANT, 1.5, ["Shell 1"])
    rig.run(seconds=4)
    return rig


class Desk:
    """A service's settings, as after a start on this state folder."""

    def __init__(self, rig, state, plant=PLANT, vet=None):
        self.acts = []
        self.operations = Operations(rig.operations.clock, state, self.acts.append, vet=vet)
        self.settings, self.file = self.operations.settings, plant
        self.settings.over(plant)
        self.operations.note(rig.operations.last_scan, 0.0)

    @property
    def plant(self):
        return self.settings.over(self.file)

    @property
    def revision(self):
        return self.settings.listing().revision

    @property
    def log(self):
        return [(act.user, act.text) for act in self.acts if act.action.startswith("setting")]

    def __getitem__(self, key):
        return next(each for each in self.settings.listing().settings if each.key == key)

    def edit(self, **tables):
        self.file = hybrid_plant(**tables)
        return self.plant

    async def ask(self, user="anna", revision=None, key=None, **request):
        confirmation = Confirmation(revision, key)
        return await self.settings.change(SettingsRequest(**request), user, confirmation)


@pytest.fixture
def desk(rig, tmp_path):
    return Desk(rig, tmp_path)


async def test_a_change_has_its_owner_outlasts_a_restart_and_goes_back(rig, desk, tmp_path):
    assert (desk[GAS].origin, desk["headroom_pct"].origin) == ("file", "default")
    await desk.ask(set={GAS: 0.5})
    await desk.ask(set={GAS: "60 ct/m3"}, note="New\ncontract")

    desk = Desk(rig, tmp_path)
    assert desk.plant.fuel.price_per_m3 == desk[GAS].value == 0.6
    assert (desk[GAS].set_by.owner, desk[GAS].set_by.note) == ("anna", "New contract")
    await desk.ask(undo=[GAS])
    assert (desk.plant.fuel.price_per_m3, desk[GAS].origin) == (0.5, "operator")
    await desk.ask(reset=[GAS])
    assert (desk.plant, desk[GAS].origin) == (PLANT, "file")
    assert desk.log == [
        ("anna", "Gas price from 0.6 EUR/m³ to 0.5 EUR/m³"),
        ("anna", "Gas price from 0.5 EUR/m³ to 0.45 EUR/m³, as in the plant file"),
    ]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({GAS: 4.5}, "Gas price: must be 0.1125 to 1.8 EUR/m³."),
        ({GAS: math.nan}, "must be a finite number"),
        ({GAS: True}, "must be a number"),
        ({GAS: "0.5 USD/m3"}, "in the plant's currency"),
        ({"setpoint_bar": 9.9}, "is locked"),
        ({"gas_price": 0.5}, "Is it gas_price_per_m3?"),
        ({"oil_price_per_m3": 900}, "has no setting"),
        ({"starts_per_day": 2.5}, "whole number"),
        ({"hours": ["Mondays"]}, "Working hours: must look like"),
        ({"hours": ["Mon-Sun"] * 80}, "at most 500 characters"),
        ({"hours": ["Mon" + " " * 600 + "!", 1]}, "at most 500 characters"),
        ({"holidays": ["2026-02-30"]}, "must have dates like"),
        ({"holidays": [{"from": "2026-03-02", "to": "2026-03-01"}]}, "before it begins"),
        ({"keep_warm": ["Coil"]}, "has no standby"),
    ],
)
async def test_a_request_with_one_bad_value_changes_nothing(desk, tmp_path, values, cause):
    revision = desk.revision
    with pytest.raises(RefusedError) as refusal:
        await desk.ask(set={"cover_trip": True, **values})
    assert cause in str(refusal.value)
    assert (desk.plant, desk.revision, desk.log) == (PLANT, revision, [])
    assert not (tmp_path / "settings.json").exists()


_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.text(max_size=8)
    | st.sampled_from(["Coil", "Mon-Fri", "2026-12-25", "1 /l", "9 barg", "1e999 t/h", 10**400]),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["from", "to"]), inner)
    ),
    max_leaves=3,
)
_WITH_OIL = dual_fuel(900, settings={"min_setpoint_bar": 9.5})


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.sampled_from(list(SETTINGS)), _JSON)
def test_any_value_is_refused_in_words_or_can_be_stored_and_read_again(key, value):
    request, plant = SettingsRequest(set={key: value}), _WITH_OIL
    try:
        outcome = requested(request, "anna", START_S, Kept(), plant, lambda v: overlaid(plant, v))
    except RefusedError:
        return
    assert (
        overlaid(plant, Kept.model_validate_json(outcome.kept.model_dump_json()).values)
        == outcome.plant
    )


async def test_prices_at_which_plans_would_rather_lose_steam_are_refused_or_set_aside(desk):
    await desk.ask(set={GAS: 1.8})
    tight = {"schedule": {"shortfall_cost_per_t": 400}}
    assert desk.edit(**tight) == desk.file
    assert "leave demand unserved" in desk[GAS].set_aside.cause
    with pytest.raises(RefusedError, match="leave demand unserved"):
        await desk.ask(set={GAS: 1.7})
    with pytest.raises(InputError, match=r"max_gas_price_per_m3.*leave demand unserved"):
        hybrid_plant(**tight, settings={"max_gas_price_per_m3": 1.8})


async def test_settings_that_are_possible_only_together_outlast_a_restart(rig, tmp_path):
    plant = gas_plant(schedule={"shortfall_cost_per_t": 350})
    desk, carbon = Desk(rig, tmp_path, plant), {"carbon_price_per_t": 250}
    with pytest.raises(RefusedError):
        await desk.ask(set=carbon)
    await desk.ask(set=carbon | {GAS: 0.15})
    assert Desk(rig, tmp_path, plant).plant == desk.plant != plant


async def test_an_automatic_value_is_shown_at_the_prices_in_force(desk):
    await desk.ask(set={GAS: 1.5})
    assert desk["risk_cost_per_t"].text == f"automatic ({risk_cost_per_t(desk.plant):,.5g} EUR/t)"
    text = await desk.ask(set={"risk_cost_per_t": 900})
    assert text == "Cost of lost steam from automatic to 900 EUR/t"


async def test_a_list_has_each_entry_once_and_its_order_is_no_change(desk):
    await desk.ask(set={"must_run": ["Coil", "Shell 1", "Coil"], "hours": "Mon\n06:00-22:00"})
    assert (desk["must_run"].text, desk["hours"].text) == ("Coil, Shell 1", "Mon 06:00-22:00")
    await desk.ask("ben", set={"must_run": ["Shell 1", "Coil"]})
    assert desk["must_run"].set_by.owner == "anna"


async def test_the_services_own_checks_apply(rig):
    def vet(plant):
        if plant.rules.cover_trip:
            raise InputError("not here")

    with pytest.raises(RefusedError, match="not here"):
        await Desk(rig, None, vet=vet).ask(set={"cover_trip": True})


async def test_of_two_who_saw_the_same_one_is_first_and_the_other_is_told(desk):
    seen = desk.revision
    first, second = await asyncio.gather(
        desk.ask("anna", seen, set={GAS: 0.5}),
        desk.ask("ben", seen, set={GAS: 0.6}),
        return_exceptions=True,
    )
    assert isinstance(second, ConflictError)
    assert f"Changed by anna: {first}" in str(second)
    with pytest.raises(ConflictError, match="anna has set"):
        await desk.ask("ben", set={GAS: 0.6})
    await desk.ask("ben", desk.revision, set={GAS: 0.6})
    assert desk[GAS].set_by.owner == "ben"


async def test_a_retried_undo_is_not_undone_again_even_after_a_restart(rig, desk, tmp_path):
    await desk.ask(set={GAS: 0.5})
    seen = desk.revision
    first = await desk.ask("anna", seen, "key", undo=[GAS])
    desk = Desk(rig, tmp_path)
    assert await desk.ask("anna", seen, "key", undo=[GAS]) == first
    assert (desk.plant, desk.log) == (PLANT, [])


@pytest.mark.parametrize("stopped", [False, True])
@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"fuel": {"price_per_m3": 0.48}}, "the plant file has changed it since"),
        ({"settings": {"max_gas_price_per_m3": 0.5}}, "it must be 0.1125 to 0.5 EUR/m³ now"),
        ({"settings": {"locked": ["prices"]}}, "it is locked by the plant file now"),
        ({"plant": {"currency": "CHF"}}, "it was in EUR"),
    ],
)
async def test_an_edit_that_overrules_a_setting_sets_it_aside_until_it_is_seen(
    rig, desk, tmp_path, edit, cause, stopped
):
    await desk.ask(set={GAS: 0.6, "cover_trip": True})
    seen = desk.revision
    if stopped:
        desk = Desk(rig, tmp_path, hybrid_plant(**edit))
    assert desk.edit(**edit) == hybrid_plant(**edit, rules={"cover_trip": True})
    assert (desk[GAS].origin, desk[GAS].set_aside.cause) == ("file", cause)
    assert desk.settings.troubles["setting_set_aside"] == f"Gas price, set by anna: {cause}"
    assert [user for user, text in desk.log if cause in text] == [None]
    with pytest.raises(ConflictError, match="plant file"):
        await desk.ask("anna", seen, set={"cover_trip": False})

    assert desk.edit().fuel.price_per_m3 == 0.45  # It does not spring back.
    await desk.ask(reset=[GAS])
    assert not any(desk.settings.troubles.values())


async def test_an_edit_may_adopt_a_setting_or_take_its_boiler_away(desk):
    await desk.ask(set={GAS: 0.6, "must_run": ["Coil"]})
    plant = desk.edit(fuel={"price_per_m3": 0.6}, boilers={"Coil": {"name": "Generator"}})
    assert (plant, desk[GAS].origin, desk[GAS].set_aside) == (desk.file, "file", None)
    assert "Coil" in desk["must_run"].set_aside.cause


async def test_an_edit_during_the_save_undoes_the_change_on_the_disk_too(
    rig, desk, tmp_path, monkeypatch
):
    saving, edited, save = threading.Event(), threading.Event(), SettingsFile.save

    def slowly(*arguments):
        saving.set()
        edited.wait(30)
        save(*arguments)

    monkeypatch.setattr(SettingsFile, "save", slowly)
    change = asyncio.create_task(desk.ask(set={GAS: 0.6}))
    await asyncio.to_thread(saving.wait, 30)
    desk.edit(settings={"locked": ["all"]})
    edited.set()
    with pytest.raises(ConflictError):
        await change
    assert Desk(rig, tmp_path).plant == PLANT


async def test_what_cannot_be_saved_is_not_taken(desk, tmp_path):
    (tmp_path / "settings.unfinished").mkdir()
    with pytest.raises(RunError, match="Nothing was changed"):
        await desk.ask(set={GAS: 0.6})
    assert (desk.plant, desk.log) == (PLANT, [])
    assert "cannot be saved" in desk.settings.troubles["settings"]
    shutil.rmtree(tmp_path / "settings.unfinished")
    await desk.ask(set={GAS: 0.6})
    assert not desk.settings.troubles["settings"]


@pytest.mark.parametrize(("old", "new"), [("}}", ""), ("0.6", '"x"'), (GAS, "nothing")])
async def test_a_damaged_file_is_kept_and_the_plant_files_values_hold(
    rig, desk, tmp_path, old, new
):
    await desk.ask(set={GAS: 0.6})
    path = tmp_path / "settings.json"
    path.write_text(damaged := path.read_text().replace(old, new))
    desk = Desk(rig, tmp_path)
    assert (desk.plant, (tmp_path / "damaged-settings.json").read_text()) == (PLANT, damaged)
    assert "damaged" in desk.settings.troubles["settings"]
    await desk.ask(set={GAS: 0.5})
    assert not desk.settings.troubles["settings"]


async def test_a_newer_file_is_never_written_over(rig, tmp_path):
    (path := tmp_path / "settings.json").write_text(newer := json.dumps({"format": 2}))
    desk = Desk(rig, tmp_path)
    with pytest.raises(RunError, match="newer Boilerhouse"):
        await desk.ask(set={GAS: 0.5})
    assert (desk.plant, path.read_text()) == (PLANT, newer)
    assert "newer" in desk.settings.troubles["settings"]


async def previewed(desk, **values):
    """In this process, and with no limit of time."""

    async def effect(last_scan, change):
        return compare(
            Case.of(last_scan(), change, Learnt()), math.inf, (PlanSolver(), PlanSolver())
        )

    desk.operations.orders.previews.effect = effect
    return await desk.settings.preview(SettingsRequest(set=values), "anna")


@pytest.mark.long
async def test_a_preview_shows_the_start_and_the_reserve_that_a_rule_brings(desk):
    effect = await previewed(desk, reserve_kg_s=2.0)
    assert (effect.before.starts, effect.revision, desk.plant) == (0, desk.revision, PLANT)
    assert effect.after.starts > 0
    assert effect.after.cost > effect.before.cost


@pytest.mark.long
async def test_a_preview_of_a_holiday_looks_at_that_day(desk):
    effect = await previewed(desk, holidays=["2026-01-08"])
    closed = "will be closed from Thu 08 Jan 2026 00:00 to Fri 09 Jan 2026 00:00"
    assert [text for text in effect.warnings if closed in text]
    assert effect.text == "Holidays: add 8 Jan 2026"
    assert (effect.start.day, effect.end.day) == (7, 8)


@pytest.mark.long
async def test_a_preview_says_that_a_market_price_leaves_the_setting_no_effect():
    plant = gas_plant()
    rig = steady(plant, 1.5, ["Shell 1"], market=Market(gas_per_m3=series([0.3], 3600)))
    rig.run(seconds=4)
    desk = Desk(rig, None, plant)
    effect = await previewed(desk, **{GAS: 0.9})
    assert "no effect at present" in desk[GAS].no_effect
    assert "Gas price: it has no effect at present" in effect.warnings[0]
    assert effect.after.cost == pytest.approx(effect.before.cost)


async def test_a_file_with_more_holidays_than_a_request_may_have_damages_nothing(rig, tmp_path):
    days = [date(2026, 2, 1) + timedelta(days=day) for day in range(401)]
    plant = gas_plant(calendar={"holidays": days})
    desk = Desk(rig, tmp_path, plant)
    with pytest.raises(RefusedError, match="at most 400 entries"):
        await desk.ask(set={"holidays": [str(day) for day in days]})
    await desk.ask(set={"holidays": ["2026-12-25"]})
    assert Desk(rig, tmp_path, plant).plant == desk.plant != plant
