import math
import re

import pytest

from controller.errors import InputError
from controller.plant.file.load import load_plant
from tests.support import FIRST_WEEK, GAS_PLANT, PAPER_PLANT, START_S

PAPER = PAPER_PLANT.read_text(encoding="utf-8")
B4_LINK = '{ url = "modbus://127.0.0.1:15020", unit = 4 }'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        path = tmp_path / "plant.toml"
        path.write_bytes(text.encode(encoding))
        return load_plant(path)

    return load


@pytest.fixture
def faults(load, tmp_path):
    """The lines of the refusal, each without the file's name that it must begin with."""

    def faults(text, encoding="utf-8"):
        with pytest.raises(InputError) as caught:
            load(text, encoding)
        prefix, lines = f"{tmp_path / 'plant.toml'}: ", str(caught.value).splitlines()
        assert all(line.startswith(prefix) for line in lines)
        return [line.removeprefix(prefix) for line in lines]

    return faults


def changed(*pairs):
    """The paper's plant file, with the first of each text replaced."""
    text = PAPER
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new, 1)
    return text


def outage(boiler, start, end):
    return f'\n[[outage]]\nboiler = "{boiler}"\nfrom = {start}\nto = {end}\n'


@pytest.mark.parametrize(("path", "count", "kg_s"), [(PAPER_PLANT, 5, 6.0), (GAS_PLANT, 4, 5.6)])
def test_the_shipped_plants_load(path, count, kg_s):
    plant = load_plant(path)
    assert (len(plant.boilers), plant.capacity_kg_s) == (count, kg_s)


def test_physics_and_the_headers_limits_may_be_left_out(load):
    text = re.sub(r"\[boiler\.physics\]\n(.+\n)+", "", PAPER)
    plant = load(re.sub(r"(?<=\[header\]\n)(.+_kg_s.+\n)+", "", text))
    assert plant.boilers[0].physics is None
    assert (plant.header.steam_min_kg_s, plant.header.gas_max_kg_s) == (0, math.inf)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_the_same_plant(load, plant, encoding):
    assert load(PAPER.replace("\n", "\r\n"), encoding) == plant


@pytest.mark.parametrize("name", ["Kessel Süd", "Hall\u00a02", "锅炉\u30002"])
def test_a_name_may_be_in_any_script(load, name):
    assert load(changed(('"B1"', f'"{name}"'))).boilers[0].name == name


def test_all_faults_come_at_once_each_with_its_place_and_cause(faults):
    text = changed(
        ("price_per_m3 = 0.22", "price_per_m3 = nan"),
        ("steam_max_kg_s = 1.26", "steam_max_kg_s = 0.05"),
        ("min_on_min", "min_on_mins"),
        ("running_cost_per_h = 180\n", ""),
        ('name = "B3"', 'name = "B2"'),
        ("unit = 5", "unit = 4"),
    )
    assert faults(text + outage("b4", "2026-01-06", "2026-01-05")) == [
        "fuel: price_per_m3: must be a finite number, not nan",
        "boiler 1 (B1): steam_max_kg_s: must be at least steam_min_kg_s (0.1), not 0.05",
        "boiler 1 (B1): min_on_mins: unknown key; did you mean min_on_min?",
        "boiler 2 (B2): running_cost_per_h: is missing",
        "boiler 3 (B2): name: duplicates boiler 2's name",
        "boiler 5 (B5): link: duplicates that of boiler 4 ('B4')",
        "outage 1: boiler: no boiler is named 'b4'; did you mean 'B4'?",
        "outage 1: to: must be later than from",
    ]


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("[fuel]", "[Fuel]", "Fuel: unknown key; did you mean fuel?"),
        ("step_min", "step_mim", "schedule: step_mim: unknown key; did you mean step_min?"),
        ("unit = 4", "unti = 4", "boiler 4 (B4): link.unti: unknown key; did you mean unit?"),
        (
            "metal_kg",
            "metl_kg",
            "boiler 1 (B1): physics.metl_kg: unknown key; did you mean metal_kg?",
        ),
        ("= 0.22", '= "0.22"', "fuel: price_per_m3: must be a number, not '0.22'"),
        ("= 0.22", "= true", "fuel: price_per_m3: must be a number"),
        ("= 0.22", "= -1", "fuel: price_per_m3: must be at least 0, not -1"),
        ("= 0.71", "= 0", "fuel: density_kg_m3: must be at least 0.01, not 0"),
        ("= 0.9\n", "= 90\n", "boiler 1 (B1): efficiency: must be at most 1.2, not 90"),
        ("= 0.859", "= 0.1", "boiler 1 (B1): gas_at_max_kg_s: must be at least gas_at_min_kg_s"),
        ("= 6.0", "= inf", "header: steam_max_kg_s: must be a finite number"),
        ("= 4.220", "= 0.1", "header: gas_max_kg_s: must be at least gas_min_kg_s (0.1227)"),
        ("= 6.0", "= 0.089", "header: steam_max_kg_s: is below every boiler's minimum (0.09)"),
        (
            "Europe/Rome",
            "europe/berlin",
            "plant: timezone: must be a time zone's name, such as \"E",
        ),
        ("step_s = 30", "step_s = 1", "tracking: step_s: is shorter than scan_s (2)"),
        ('"B1"', '"header"', "boiler 1 (header): name: must differ from the steam header's"),
        ('"B1"', '"B1, old"', "boiler 1 (B1, old): name: must have no comma"),
        ('"B1"', r'"B\n1"', r"boiler 1 ('B\n1'): name: must be one line of text"),
        ("unit = 4", "unit = 100", "boiler 4 (B4): link: duplicates that of the header"),
        ('127.0.0.1:15020", unit = 5', 'localhost:15020/", unit = 4', "boiler 5 (B5): link: dupl"),
        (", unit = 4", "", "boiler 4 (B4): link: a Modbus link needs unit"),
        ("[header]", "[[header]]", "header: must be a table"),
    ],
)
def test_one_mistake_is_one_fault(faults, old, new, fault):
    [line] = faults(changed((old, new)))
    assert line.startswith(fault)


def test_keys_under_a_forgotten_heading_are_told_where_they_belong(faults):
    lines = faults(changed(("[schedule]\n", ""), ("[boiler.physics]\n", "")))
    assert "header: step_min: unknown key here; it belongs under [schedule]" in lines
    assert "boiler 1 (B1): metal_kg: unknown key here; it belongs under [boiler.physics]" in lines


def test_another_tables_key_is_taken_for_a_typo_of_one_that_is_missing(faults):
    assert faults(changed(("gas_at_max_kg_s", "gas_max_kg_s"))) == [
        "boiler 1 (B1): gas_max_kg_s: unknown key; did you mean gas_at_max_kg_s?"
    ]


def test_a_key_added_below_the_physics_is_told_that_it_is_the_boilers(faults):
    assert faults(PAPER + "min_on_min = 60\n") == [
        "boiler 5 (B5): physics.min_on_min: unknown key here; it belongs under [[boiler]]"
    ]


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("price_per_m3 = 0,22", "; write 1.25, not 1,25"),
        ("from = 2026-01-05T00:50", "; a time needs seconds, as in 06:00:00"),
        ("currency = “EUR”", '; text needs straight quotes (")'),
        ("currency = EUR", ""),
    ],
)
def test_broken_toml_is_shown_with_its_line(faults, line, hint):
    [fault] = faults(f"[plant]\n{line}\n")
    assert fault.startswith("is not valid TOML: ")
    assert "at line 2" in fault
    assert fault.endswith(f"'{line}'{hint}")


@pytest.mark.parametrize("link", ['{{ url = "{}", unit = 4 }}', '"{}"', "{}"])
def test_a_password_is_never_repeated(faults, link):
    [fault] = faults(changed((B4_LINK, link.format("modbus://me:secret@127.0.0.1"))))
    assert "secret" not in fault


def test_a_space_copied_from_a_web_page_is_pointed_out(faults):
    assert faults("format =\xa01")[0].endswith(r"'format =\xa01'; type a plain space for each \xa0")


def test_a_newer_format_is_the_only_fault_reported(faults):
    assert faults(changed(("format = 1", "format = 2\nnovelty = 1"))) == [
        "format: 2 is from a newer Boilerhouse; this one reads 1"
    ]


@pytest.mark.parametrize(
    ("start", "end", "minutes"),
    [
        ("2026-01-05T00:50:00", "2026-01-05T01:20:00", (50, 80)),
        ("2026-01-05T00:50:00Z", "2026-01-05T02:20:00", (110, 140)),
        ("2026-01-05", "2026-01-06", (0, 1440)),
    ],
)
def test_an_outage_without_an_offset_is_in_the_plants_zone(load, start, end, minutes):
    plant = load(PAPER + outage("B3", start, end))
    [span] = plant.outages_of(plant.boilers[2], FIRST_WEEK)
    assert tuple((time_s - START_S) / 60 for time_s in span) == minutes
    assert plant.outages_of(plant.boilers[0], FIRST_WEEK) == []


def test_an_outage_in_the_hour_that_autumn_repeats_covers_both_readings(load):
    plant = load(PAPER + outage("B1", "2026-10-25T02:10:00", "2026-10-25T02:20:00"))
    [span] = plant.outages_of(plant.boilers[0], FIRST_WEEK)
    assert span.end_s - span.start_s == 70 * 60


def test_an_outages_time_in_quotes_is_refused_with_an_example(faults):
    [fault] = faults(PAPER + outage("B1", '"2026-01-05T00:00:00"', "2026-01-06"))
    assert fault.startswith("outage 1: from: must be a time without quotes, such as 2026-")


def test_a_file_that_is_not_a_plant_is_refused_in_one_line(faults):
    assert faults("# Nothing yet.\n") == ["is empty"]
    assert faults("PK\x03\x04\x00\x00") == ["is not a text file"]


def test_a_missing_file_and_a_folder_are_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: cannot be read: No such file"):
        load_plant(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="cannot be read: Is a directory"):
        load_plant(tmp_path)
