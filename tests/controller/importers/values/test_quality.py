"""Rows that a file flags, whichever way it does."""

import pytest

from tests.controller.importers.files import lively, table


def flagged(name, good, bad):
    """The second row's zero is flagged, and the third's is true."""
    rows = [f'2;"{good}"', f'0;"{bad}"', f'0;"{good}"']
    return table(rows, f"time;Value [kg/s];{name}", separator=";")


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Quality", "Good", "Bad"),
        ("Quality", "192", "24"),
        ("Quality", "192.0", "0.0"),
        ("OPC Quality", "0xC0", "0x40"),
        ("Status", "200", "500"),
        ("Quality", "216", "65560"),
        ("Quality", "0", "2147483648"),
        ("Quality", "0", "-2144272384"),
        ("StatusCode", "0x00000000", "0x80310000"),
        ("Quality", "0x00D80000", "0x408f0000"),
        ("Status", "GoodLocalOverride", "UncertainLastUsableValue"),
        ("Status", "{ok}", "{down,stale}"),
        ("Status", "{unackedAlarm}", "{fault}"),
        ("Status", "No error", "Comm Fail"),
        ("Status", "online", "offline"),
        ("Status", "valid", "not valid"),
        ("Status", "Measured", "Estimated"),
        ("Data Integrity", "Normal", "Unreliable"),
        ("Validity", "1", "0"),
        ("Validity", "1,00E+00", "0,00E+00"),
        ("IsValid", "TRUE", "FALSE"),
        ("Quality", "true", "false"),
        ("Questionable", "False", "True"),
        ("Error", "0", "1"),
        ("Flag", "", "E"),
        ("Trend Flags", "{ }", "{hidden}"),
        ("Qualität", "gut", "gestört"),
        ("Messwertstatus", "gültig", "Ersatzwert"),
        ("Qualité", "Bonne", "Mauvaise"),
        ("Calidad", "Buena", "Mala"),
        ("Kwaliteit", "goed", "slecht"),
        ("品質", "Good", "Bad"),
        ("Boiler status", "Good", "Bad"),
        ("Status", "Good", "Scan Off"),
        ("steam_ok", "true", "false"),
        ("Q", "192", "0"),
        ("SC", "0", "2150694912"),
        ("Zustand", "ok", "Fehler"),
        ("dataintegrity", "192", "500"),
        ("Reliability", "no-fault-detected", "open-loop"),
        ("Sts_00", "", "U"),
        ("Boiler status", "192", "0"),
        ("Boiler 1 steam status", "{ok}", "{down}"),
        ("B1 status", "{ok}", "{down,stale}"),
        ("Historian quality", "OK", "Comm Fail"),
    ],
)
def test_a_flagged_zero_is_no_reading(read, notes, name, good, bad):
    assert read(flagged(name, good, bad)).values == [2, 2, 0]
    assert any(f"in 1 row (line 3), where '{name}' is '{bad}'" in note for note in notes)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Quality", "0", "1"),
        ("Quality", "1", "0"),
        ("Status", "3", "0"),
        ("Validity", "0", "1"),
        ("Status", "true", "false"),
        ("Integrity", "A", "X"),
        ("Status", "{a,b}", "{c}"),
    ],
)
def test_flags_of_unknown_meaning_are_asked_about(read, refusal, name, good, bad):
    text = flagged(name, good, bad)
    assert f"nothing tells what '{good}', '{bad}' mean; name those of good" in refusal(text)
    assert read(text, good=good).values == [2, 2, 0]
    assert read(text, good=f"{good}, {bad}").values == [2, 0, 0]
    assert read(text, quality_column="none").values == [2, 0, 0]


def beside(name, values, flags):
    return table(map("{},{}".format, values, flags), f"time,Steam kg/s,{name}")


@pytest.mark.parametrize(
    ("name", "usual", "other"),
    [
        ("Status", "1", "2"),
        ("Status", "Planned", "Confirmed"),
        ("Holiday flag", "0", "1"),
        ("Peak flag", "", "Y"),
        ("Water quality", "Good", "Poor"),
        ("Alarm status", "Normal", "High"),
        ("CHP", "Online", "Offline"),
    ],
)
def test_what_may_be_no_quality_matters_only_beside_odd_readings(
    read, refusal, notes, name, usual, other
):
    values, flags = lively(9), [usual] * 6 + [other] * 3
    assert read(beside(name, values, flags)).values == values
    assert any(f"took '{name}' to flag nothing" in note for note in notes)
    for odd in (0, values[5], 50):
        assert "may flag bad readings" in refusal(beside(name, values[:6] + [odd] * 3, flags))


@pytest.mark.parametrize(
    ("name", "flags"), [("Status", "000010000"), ("Quality", "000000111"), ("Flag", "000000111")]
)
def test_what_is_likely_a_quality_is_asked_about_beside_any_readings(refusal, name, flags):
    assert "may flag bad readings" in refusal(beside(name, lively(9), flags))


def test_a_column_of_any_name_can_be_named_as_the_quality(read, refusal):
    text = flagged("Jakość", "7", "9")
    assert read(text, quality_column="jakość", good="7").values == [2, 2, 0]
    assert "--quality-column: no column is named 'Q'" in refusal(text, quality_column="Q")


@pytest.mark.parametrize("flag", ["Good", "192", "0", "1", "Forecast", ""])
def test_a_constant_quality_flags_nothing(read, flag):
    assert read(flagged("Quality", flag, flag)).values == [2, 0, 0]


def test_a_file_that_is_flagged_throughout_says_so(read, refusal):
    text = flagged("Validity", "0", "0")
    assert "'Validity' flags every reading, as '0'; name those of good" in refusal(text)
    assert read(text, good="0").values == [2, 0, 0]


def test_a_flag_beside_no_reading_needs_no_meaning(read):
    assert read(table(["2,0", ",1", "3,0"], "time,Value [kg/s],Quality")).values == [2, 2, 3]


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("Status", "Running", "Standby"),
        ("Status", "ON", "Fault"),
        ("Status", "Ein", "Aus"),
        ("Boiler status", "1", "0"),
        ("B2 status", "1", "0"),
        ("Status", "Auto", "Manual"),
        ("Steam quality", "98", "97"),
        ("Burner Status", "OK", "Fault"),
        ("Steam quality", "0.98", "0.97"),
        ("Steam quality (%)", "98", "97"),
    ],
)
def test_a_boilers_state_or_its_steams_dryness_flags_nothing(read, name, first, second):
    assert read(flagged(name, first, second)).values == [2, 0, 0]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("North,Quality,South,Quality", "{n},{nq},{s},{sq}"),
        ("Quality,North,Quality,South", "{nq},{n},{sq},{s}"),
        ("North,South,North Quality,South Quality", "{n},{s},{nq},{sq}"),
        ("South.Status,North.Status,North,South", "{sq},{nq},{n},{s}"),
        ("North,Unit,Status,South,Unit,Status", "{n},kg/s,{nq},{s},kg/s,{sq}"),
    ],
)
def test_each_tag_has_its_own_quality(read, header, row):
    rows = [(1, "Good", 5, "Good"), (0, "Bad", 6, "Good"), (3, "Good", 0, "Bad")]
    text = table([row.format(n=n, nq=nq, s=s, sq=sq) for n, nq, s, sq in rows], f"time,{header}")
    assert read(text, column="North", unit="kg/s").values == [1, 1, 3]
    assert read(text, column="South", unit="kg/s").values == [5, 6, 6]


def test_a_second_row_of_the_header_may_name_the_quality(read):
    text = table(["2,192", "0,0", "3,192"], "time,FT1,FT1.Q\n,kg/s,Quality")
    assert read(text).values == [2, 2, 3]


def test_one_quality_is_that_of_the_whole_row(read):
    text = table(["2,9,180,192", "0,0,0,0", "3,9,180,192"], "time,Steam kg/s,bar,°C,Quality")
    assert read(text).values == [2, 2, 3]


def test_a_flagged_value_may_be_anything(read):
    assert read(table(["2,Good", "-77,Bad", "3,Good"], "time,kg/s,Quality")).values == [2, 2, 3]
