"""A unit's factor is applied or asked about, and never dropped."""

import pytest

from controller.importers.cells.measures import measure_in, measure_named
from tests.controller.importers.files import table


@pytest.mark.parametrize(
    ("name", "factor", "unit"),
    [
        *(
            (f"Steam {spelling}", 1000, "lb/h")
            for spelling in (
                *(
                    "k\u2013lb/hr",
                    "(k lb/hr)",
                    "(K lbs/hr)",
                    "(000 lb/hr)",
                    "000 lb/hr",
                    "('000 lb/h)",
                ),
                *("(000s) lb/hr", "(000's lbs/hr)", "(1,000 lb/hr)", "1000lb/hr", "(1000s lb/hr)"),
                *("(lb/hr x1000)", "lb/hr x 1,000", "x1000 lb/hr", "(x1000) [lb/hr]", "lb/h*1000"),
                *("(10^3 lb/hr)", "[10³ lb/h]", "lb/hr ×10^3", "(1E3 lb/hr)", "(10**3 lb/hr)"),
                *("(thousand lb/hr)", "in thousands of pounds per hour", "lb/hr (thousands)"),
            )
        ),
        ("Steam k-lb/hr", 1000, "lb/h"),
        ("steam_k_lb_hr", 1000, "lb/h"),
        ("Steam (MM lb/hr)", 1e6, "lb/h"),
        ("Steam MMlb/d", 1e6, "lb/d"),
        ("Heat MM Btu/hr", 1e6, "Btu/h"),
        ("Heat (MM-BTU/HR)", 1e6, "Btu/h"),
        ("Heat (10^6 Btu/h)", 1e6, "Btu/h"),
        ("Heat (million Btu)", 1e6, "Btu"),
        ("Heat k Btu/h", 1000, "Btu/h"),
        ("Gas 100 cf", 100, "ft3"),
        ("Gas (100 cubic feet)", 100, "ft3"),
        ("Gas MMscf/d", 1e6, "ft3/d"),
        ("Gas [Tsd. m³]", 1000, "m3"),
        ("Gas kNm3/h", 1000, "m3/h"),
        ("Dampf [1.000 kg/h]", 1000, "kg/h"),
        ("Dampf [1 000 kg/h]", 1000, "kg/h"),
        ("Steam (100 kg/h)", 100, "kg/h"),
        ("Boiler 2 t/h", 1, "t/h"),
        ("Boiler X1 (t/h)", 1, "t/h"),
        ("Line M steam (lb/hr)", 1, "lb/h"),
        ("FT-1000 (kg/h)", 1, "kg/h"),
        ("FT-000 (kg/h)", 1, "kg/h"),
        ("1E101 steam (kg/h)", 1, "kg/h"),
        ("Works/10/Steam (kg/h)", 1, "kg/h"),
        ("FT_000_steam_kg_h", 1, "kg/h"),
        ("Steam [kg/10min]", 0.1, "kg/min"),
    ],
)
def test_a_factor_belongs_to_its_unit(name, factor, unit):
    found, plain = measure_in(name), measure_named(unit)
    assert (found.kind, found.is_rate) == (plain.kind, plain.is_rate)
    assert found.size == pytest.approx(factor * plain.size)


@pytest.mark.parametrize(
    ("header", "cell", "cause"),
    [
        *(
            (f"time,Steam {unit}", "3.6", "may mean a thousand or a million")
            for unit in ("(M lb/hr)", "Mlb/hr", "M-lbs/h", "MBtu/h", "MBH", "lb/hr (M)", "M. lb/h")
        ),
        ("time,Steam\n,M lb/hr", "3.6", "the M in 'M lb/hr'"),
        ("time,Steam,Unit", "3.6,M lb/hr", "the M in 'M lb/hr'"),
        ("time,Steam", "3.6 M lb/hr", "the M in 'M lb/hr'"),
        ("time,Steam (t/h x10)", "3.6", "'x10' in 'Steam (t/h x10)' may change the size"),
        *(
            (f"time,Steam {unit}", "3.6", "may change the size")
            for unit in ("lb/hr 1000", "(lb/hr 000)", "1000x lb/hr", "(thous. lb/hr)", "E3 lb/h")
        ),
        ("time,Steam\n,000\n,lb/hr", "3.6", "'000' in"),
        ("time,Steam (0.1 t/h)", "3.6", "'0.1' in"),
        ("time,Steam (lb/hr / 1000)", "3.6", "'/ 1000' in"),
        ("time,FT-1000 lb/hr", "3.6", "'1000' in"),
        ("time,Vapor (miles de kg/h)", "3.6", "'miles' in"),
        ("time,Steam (x1000)", "3.6", "'1000' in"),
        ("time,Steam (lb/hr)\n,x1000", "3.6", "'1000' in 'x1000'"),
        ("All values in thousands\ntime,Steam (lb/hr)", "3.6", "names a factor"),
        ("time,Steam (kg/h),Multiplier", "3.6,1000", "'Multiplier' may hold a factor"),
    ],
)
def test_a_factor_in_doubt_is_asked_about(read, refusal, header, cell, cause):
    text = table([cell], header)
    assert cause in refusal(text)
    assert "give --unit with any factor, like klb/h or '1000 kg/h'" in refusal(text)
    assert read(text, unit="1000 kg/h").values == pytest.approx([1])


def test_the_option_cannot_have_a_lone_m_either(refusal):
    assert "--unit: the M in 'Mlb/h' may mean" in refusal(table([1]), unit="Mlb/h")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time,Steam", ["900 kg/h", "3.6 t/h"]),
        ("time,Steam (kg/h)", ["900 kg/h", "3.6 t/h"]),
        ("time,Steam,Unit", ["900,kg/h", "3.6,t/h"]),
        ("time,Steam,Unit", ["0.9,1000 kg/h", "3.6,1000 kg/h"]),
        ("Steam in 1000 kg/h\ntime,Value", ["0.9", "3.6"]),
    ],
)
def test_each_row_is_taken_in_its_own_unit(read, header, cells):
    assert read(table(cells, header)).values == pytest.approx([0.25, 1])


def test_a_row_with_no_unit_among_several_needs_one(read, refusal):
    text = table(["900 kg/h", "3.6 t/h", "1800"], "time,Steam")
    assert "line 4: 'Steam' names no unit here, and several elsewhere; give --unit" in refusal(text)
    assert read(text, unit="kg/h").values == pytest.approx([0.25, 1, 0.5])


def test_a_row_in_an_unknown_unit_is_not_taken_in_the_others(refusal):
    text = table(["3.6,t/h", "4,tons/h"], "time,Steam,Unit")
    assert "line 3: 'Steam' is in both t/h and 'tons/h'" in refusal(text)


@pytest.mark.parametrize(
    ("name", "unit", "kg_s"),
    [
        ("Steam kg/h x10", "10 kg/h", 1),
        ("Steam (0.1 t/h)", "0.1 t/h", 10),
        ("FT 1000 lb/hr", "lb/h", 0.045359237),
    ],
)
def test_the_option_takes_any_factor_that_was_asked_about(read, refusal, name, unit, kg_s):
    text = table([360], f"time,{name}")
    assert "give --unit with any factor" in refusal(text)
    assert read(text, unit=unit).values == pytest.approx([kg_s])


@pytest.mark.parametrize("name", ["Kessel K t/h", "Steam DN 100 mm t/h", "Boiler 1000 t/h"])
def test_a_name_before_tonnes_an_hour_is_no_factor(read, name):
    assert read(table([3.6], f"time,{name}")).values == pytest.approx([1])


def test_a_column_of_units_may_be_named_in_full(read):
    assert read(table(["3.6,t/h"], "time,Value,Unit of Measure")).values == pytest.approx([1])
