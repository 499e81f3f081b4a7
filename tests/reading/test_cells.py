"""Numbers, times and text in cells, and the questions that some of them raise."""

import pytest

from fitapp.reading import BadCell
from tests.reading.checks import assert_reads, columns, notes, read


def table(*cells, name="y", separator="\t"):
    return f"n{separator}{name}\n" + "".join(f"{n}{separator}{cell}\n" for n, cell in enumerate(cells))


def assert_column(cells, expected, unit=None, name="y"):
    reading = assert_reads(table(*cells, name=name), {"n": list(range(len(cells))), name: expected})
    assert reading.table.units.get(name) == unit
    return reading


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "12", "1,234,567"], [1234.5, 12, 1234567]),
        (["1.234,5", "12", "1.234"], [1234.5, 12, 1234]),
        (["1 234,5", "1\xa0000", "2\u202f000"], [1234.5, 1000, 2000]),
        (["1'234.5", "1’000", "12,34,567.5"], [1234.5, 1000, 1234567.5]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["1.125", "2.250"], [1.125, 2.25]),
        (["−1.5", "–2", "+3", "(4.5)", "5.5-", "1e−3"], [-1.5, -2, 3, -4.5, -5.5, 0.001]),
        (["1.5D+02", "2.5d-1", "0.1930-120", ".5", "5."], [150, 0.25, 1.93e-121, 0.5, 5]),
        (["1.5×10^3", "2 x 10^-2", "3×10⁻²", "1,5E3"], [1500, 0.02, 0.03, 1500]),
        (["12.3%", "7 %", "0.07%"], [0.123, 0.07, 0.0007]),
        (['="0.5"', "'7", "１２"], [0.5, 7, 12]),
        (["1.5", "2,5", "3.5"], [1.5, 2.5, 3.5]),
        (["0.1234567890123456789", "9007199254740993"], [0.12345678901234568, 9007199254740992]),
        (["1", "NA", "n/a", "NaN", "-", "", "null", "#N/A", "?", "."], [1] + [None] * 9),
    ],
)
def test_numbers(cells, expected):
    assert assert_column(cells, expected).bad_cells == ()


def test_units_in_cells():
    assert_column(["1.5 mV", "2mV", "0"], [1.5, 2, 0], "mV")
    assert_column(["5 nM", "50 nM", "0.5 µM", "1 mM"], [5, 50, 500, 1e6], "nM")
    assert_column(["5 min", "30 min", "2 h"], [5, 30, 120], "min")
    assert_column(["$1,200.50", "-$3"], [1200.5, -3], "$")
    assert_column(["12%", "15%"], [12, 15], "%", name="yield (%)")
    assert assert_column(["1 g", "2 g", "3 mL"], [1, 2, None], "g").bad_cells[0].text == "3 mL"


def test_text_among_numbers_is_listed_by_row():
    reading = read("A title\n" + table("1.5", "<0.01", "2.5", "#DIV/0!", "1.2.3", "inf", "1e999", "3"))
    assert columns(reading)["y"] == [1.5, None, 2.5, None, None, None, None, 3]
    assert reading.bad_cells[0] == BadCell(row=2, line=4, column="y", text="<0.01")
    assert len(reading.bad_cells) == 5
    assert "“<0.01” in row 2 (line 4)" in notes(reading)


def test_columns_and_missing_values_can_be_declared():
    text = table("007", "-999", "bad", "5")
    assert "holds -999" in notes(read(text))
    reading = read(text, missing=("-999", "bad"))
    assert (columns(reading)["y"], reading.bad_cells) == ([7, None, None, 5], ())
    assert columns(read(text, text_columns=("y",)))["y"] == ["007", "-999", "bad", "5"]
    assert columns(read(table("a", "b", "1"), number_columns=("y",)))["y"] == [None, None, 1]


@pytest.mark.parametrize(
    ("cells", "expected", "unit", "origin"),
    [
        (["2024-02-28", "2024-03-01"], [0, 2], "d", "2024-02-28"),
        (["31.12.2023", "01.01.2024"], [0, 1], "d", "31.12.2023"),
        (["12/01/2024", "13/01/2024"], [0, 1], "d", "12/01/2024"),
        (["1/12/24", "1/13/24"], [0, 1], "d", "1/12/24"),
        (["4-Mar-24", "5 März 2024", "March 7, 2024"], [0, 1, 3], "d", "4-Mar-24"),
        (["2024-03-04T10:00:00Z", "2024-03-04T11:00:00.25+01:00"], [0, 0.25], "s", "2024-03-04T10:00:00Z"),
        (["3/4/2024 11:59 PM", "3/5/2024 12:01 AM"], [0, 120], "s", "3/4/2024 11:59 PM"),
        (["23:59:30", "00:00:30", "00:01:30"], [0, 60, 120], "s", "23:59:30"),
        (["10:15", "10:45"], [0, 1800], "s", "10:15"),
        (["0:00:30", "0:01:00", "25:00:00"], [30, 60, 90000], "s", "0:00"),
        (["00:01.5", "01:02.5"], [1.5, 62.5], "s", "0:00"),
        (["2024-01-31", "2024-02-30", "2024-02-01"], [0, None, 1], "d", "2024-01-31"),
    ],
)
def test_times_become_elapsed_time(cells, expected, unit, origin):
    assert origin in notes(assert_column(cells, expected, unit)).split("since")[1]


def test_clock_takes_the_dates_beside_it():
    text = "Date;Time;y\n04.03.2024;10:00:00;1\n06.03.2024;10:30:00;2\n"
    assert columns(read(text, time_unit="h"))["Time"] == [0, 48.5]


def test_a_name_can_tell_the_form_of_a_time():
    assert_column(["0:30", "1:00"], [0.5, 1], "min", name="Time (min)")
    assert_column(["0:30", "1:00"], [30, 60], "s", name="Time (mm:ss)")


@pytest.mark.parametrize(
    ("text", "option", "outcomes"),
    [
        (table("1,234", "2,345"), "decimal", {",": [1.234, 2.345], ".": [1234, 2345]}),
        (table("950", "1,200"), "decimal", {",": [950, 1.2], ".": [950, 1200]}),
        (table("950", "1.200", separator=";"), "decimal", {".": [950, 1.2], ",": [950, 1200]}),
        (table("01/02/2024", "01/03/2024"), "day_first", {True: [0, 29], False: [0, 1]}),
        (table("0:30", "1:00"), "clock", {"m:s": [30, 60], "h:m": [1800, 3600]}),
        (table("5%", "7", "9%"), "percent", {"fraction": [0.05, 7, 0.09], "number": [5, 7, 9]}),
        ("x,y\n1,5,2,25\n2,5,3,75\n", "extra_cells", {"decimals": [2.25, 3.75], "keep": [5, 5]}),
        (
            "x,y\n1,800.5\n2,900.5\n3,1,200.5\n",
            "extra_cells",
            {"skip": [800.5, 900.5], "keep": [800.5, 900.5, 1]},
        ),
        ("x y\n1 5 7\n2 6 8\n", "extra_cells", {"row-names": [7, 8], "keep": [5, 6]}),
        ("Run 1\nx,y\n1,2\n2,3\n3,4\n\nRun 2\nx,y\n1,5\n2,6\n3,7\n", "block", {1: [2, 3, 4], 2: [5, 6, 7]}),
        ("y\n1,5\n2,5\n", "separator", {";": [1.5, 2.5]}),
    ],
)
def test_an_ambiguity_is_named_and_each_choice_settles_it(text, option, outcomes):
    guess = read(text)
    [ambiguity] = guess.ambiguities
    assert ambiguity.option == option
    assert columns(guess)["y"] == outcomes[next(iter(ambiguity.choices))]
    for choice, expected in outcomes.items():
        assert choice in ambiguity.choices
        settled = read(text, **{option: choice})
        assert (columns(settled)["y"], settled.ambiguities) == (expected, ())


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *[
            (encoding, "λ (µm)")
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ],
        ("cp1252", "Température (°C)"),
        ("cp1252", "Größe µm²"),
        ("cp1250", "Stężenie"),
        ("cp1251", "Время, с"),
        ("mac_roman", "Température"),
        ("cp850", "Länge"),
        ("cp932", "時間"),
        ("gb18030", "温度"),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r"])
def test_encodings(encoding, name, line_end):
    content = table("1.5", "2.5", name=name).replace("\n", line_end).encode(encoding)
    assert_reads(content, {"n": [0, 1], name: [1.5, 2.5]})
