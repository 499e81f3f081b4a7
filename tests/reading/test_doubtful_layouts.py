"""Files that can be read in several ways give their values, or a question whose answer does."""

import json
from pathlib import Path

import pytest

from engine.errors import InputError
from tests.reading.checks import assert_reads, columns, notes, read
from tests.reading.writers import as_workbook

DATA = Path(__file__).parent.parent / "data"
ANSWERS = {"longer_side_table": {"block": 2}, "dose_written_once": {"fill_down": True}}
X, Y, Z = [1, 2, 3, 4], [0.5, 0.25, 0.125, 0.1], [7.5, 8.5, 9.5, 9.75]
XYZ = {"x": X, "y": Y, "z": Z}
BODY = "".join(f"{x},{y},{z}\n" for x, y, z in zip(X, Y, Z, strict=True))
TABS, SPACED = BODY.replace(",", "\t"), BODY.replace(",", " ")
UNNAMED = {"col1": X, "col2": Y, "col3": Z}
FIVE = "".join(f"{x},{y},{z},{y},{z}\n" for x, y, z in zip(X, Y, Z, strict=True))


def lines(pattern, count):
    return "".join(pattern.format(n=n, word=chr(97 + n % 26) * 3) + "\n" for n in range(count))


def answered(content, answer):
    """The columns after the one question, which must offer this answer."""
    [(option, value)] = answer.items()
    [doubt] = read(content).ambiguities
    assert doubt.option == option and value in doubt.choices
    settled = read(content, **answer)
    assert settled.ambiguities == ()
    return columns(settled)


@pytest.mark.parametrize(
    "case", json.loads((DATA / "layouts.json").read_text(encoding="utf-8")), ids=lambda case: case["file"]
)
def test_known_layouts(case):
    content, kind = (DATA / case["file"]).read_bytes(), Path(case["file"]).stem
    if kind in ANSWERS:
        found = answered(content, ANSWERS[kind])
    else:
        found = columns(assert_reads(content, columns(read(content))))
    for name, values in case["expected_values"].items():
        spelt = name.replace(" 1", "").replace(" ", "_") if kind == "doses_across" else name
        assert found[spelt] == values


def test_both_header_rows_of_a_lab_sheet_are_kept():
    names = [f"{line} Rep {n}" for line in ("WT", "Mutant") for n in (1, 2, 3)]
    assert read((DATA / "viability.xlsx").read_bytes()).table.columns == ["Dose (nM)", *names]


PLAIN = {
    "colon settings": (lines("Option {word}: {n}", 300) + "x,y,z\n" + BODY, XYZ),
    "colon settings below": ("x y z\n" + SPACED + "\n" + lines("{word}: {n}.5", 60), XYZ),
    "colon settings, no header": (lines("{word}: {n}", 60) + TABS, UNNAMED),
    "comma settings over tabs": (lines("{word},{n}", 300) + "x\ty\tz\n" + TABS, XYZ),
    "settings with spaces": (lines("{word} = {n} 5", 60) + "x;y;z\n" + BODY.replace(",", ";"), XYZ),
    "padding": (
        "t,y\n0:00:10,5\n0:00:20,6\n0:00:30,8\n" + "0:00:00\n" * 200,
        {"t": [10, 20, 30], "y": [5, 6, 8]},
    ),
    "padding with separators": (
        "t\ty\n0:00:10\t5\n0:00:20\t6\n0:00:30\t8\n" + "0:00:00\t\n" * 20,
        {"t": [10, 20, 30], "y": [5, 6, 8]},
    ),
    "only times": ("t\n0:00:10\n0:00:20\n0:00:30\n", {"t": [10, 20, 30]}),
    "numbers above the header": ("1,0,5\n4\nx    y    z\n" + BODY, XYZ),
    "numbers above a split header": ("2,0.5\n4\nx,y,z\n" + BODY, XYZ),
    "many messages": ("x,y,z\n" + lines("0.{n},lamp {word}", 80) + BODY, XYZ),
    "remarks under the header": ("x,y,z\n" + lines("Checking {word}", 9) + BODY, XYZ),
    "listed names": ("# Column 1: x\n# Column 2: y\n# Column 3: z\n# gain 2\n" + SPACED, XYZ),
    "listed names with equals": ("Col0=x\nCol1=y\nCol2=z\nRate=5\n[Data]\n" + BODY, XYZ),
    "method steps": ("Step\tHold at 30\nStep\tRamp up\nBegin\n" + TABS, UNNAMED),
    "settings over a marker": ("Lamp,on\nSlit,wide\nDATA\n1,5\n2,6\n", {"col1": [1, 2], "col2": [5, 6]}),
    "labelled comment": ("# Column names: x y z\n" + SPACED, XYZ),
    "labelled comment with commas": ("# Fields: x,y,z\n" + BODY, XYZ),
    "comment with another label": ("# Format: x y z\n" + SPACED, XYZ),
    "comment that is a setting": ("# Sample: steel rod\n" + SPACED, UNNAMED),
    "duplicates": ("x,WT,,KO,\n" + FIVE, {"x": X, "WT 1": Y, "WT 2": Z, "KO 1": Y, "KO 2": Z}),
    "one condition": ("Dose,WT,,,\n" + FIVE, {"Dose": X, "WT 1": Y, "WT 2": Z, "WT 3": Y, "WT 4": Z}),
    "replicates with units": (
        "Assay 3\nx,WT,,KO,\nnM,%,%,%,%\n" + FIVE,
        {"x": X, "WT 1": Y, "WT 2": Z, "KO 1": Y, "KO 2": Z},
    ),
    "numbered replicates": (
        "x,WT,,KO,\n,1,2,1,2\n" + FIVE,
        {"x": X, "WT 1": Y, "WT 2": Z, "KO 1": Y, "KO 2": Z},
    ),
    "doses under like names": (
        "x,drug,drug\n,5 nM,50 nM\n" + BODY,
        {"x": X, "drug 5 nM": Y, "drug 50 nM": Z},
    ),
    "labelled doses under like names": ("x,a,a\ndose,5,20\n" + BODY, {"x": X, "a 5": Y, "a 20": Z}),
    "a control under like names": (
        "x,a,a\ncontrol,99,101\n" + BODY,
        {"x": [None, *X], "a": [99, *Y], "a_2": [101, *Z]},
    ),
    "times over wells": (
        "Well,y,z\nTime [s],0,60\nTemp [°C],23.5,23.6\n" + "".join(f"A{line}\n" for line in BODY.split()),
        {"Well": ["A1", "A2", "A3", "A4"], "y": Y, "z": Z},
    ),
    "listed names above a setting": ("Sig1\tx\nSig2\ty\nSig3\tz\nNote\tPan\tGold\nStart\n" + TABS, XYZ),
    "labelled row of temperatures": ("x,y,z\nTemp,25 °C,26 °C\n" + BODY, XYZ),
    "settings over like names": ("Plate,P1,Lamp\n\nx,a,a\n" + BODY, {"x": X, "a": Y, "a_2": Z}),
    "offsets under the names": ("x,y,z\n,1.5,2.5\n\n" + BODY, XYZ),
    "doses beside a remark": ("x,a,a,note\n,5,20,new\n" + BODY, {"x": X, "a 5": Y, "a 20": Z}),
    "row of clock times": ("x,y,z\n,10:15:00,10:17:00\n" + BODY, XYZ),
    "doses across": (
        "Conc (µM)\t1\t2\t3\t4\nA\t0.5\t0.25\t0.125\t0.1\nA\t7.5\t8.5\t9.5\t9.75\n",
        {"Conc (µM)": X, "A": Y, "A_2": Z},
    ),
    "start and step": (
        "CH1,t0,dt\nV,1,0.1\n" + lines("{n},", 3000),
        {"time": [(10 + n) / 10 for n in range(3000)], "CH1": [*range(3000)]},
    ),
    "a plate for each time": (
        "Time,1,2\n0,0.1,0.2\n,0.3,0.4\n\n5,0.5,0.6\n,0.7,0.8\n",
        {"Time": [0, 5], "A1": [0.1, 0.5], "A2": [0.2, 0.6], "B1": [0.3, 0.7], "B2": [0.4, 0.8]},
    ),
}


@pytest.mark.parametrize("form", PLAIN)
def test_the_likeliest_reading_is_taken(form):
    assert_reads(*PLAIN[form])


REPLICATES = {"WT 1": Y, "WT 2": Z, "KO 1": Y, "KO 2": Z}


@pytest.mark.parametrize("between", ["", "\n", ",,,,\n", "After 72 h\n", "After 72 h,,,,\n\n"])
@pytest.mark.parametrize(
    "header",
    [
        "x,WT,WT,KO,KO\n{},1,2,1,2\n",
        ",WT,,KO,\n{}x,1,2,1,2\n",
        "x,WT,WT,KO,KO\n,1,2,1,2\n{}",
        "x,WT,WT,KO,KO\n,1,2,1,2\n{}nM,%,%,%,%\n",
        "x,WT,WT,KO,KO\n{}nM,1,2,1,2\n",
    ],
)
def test_a_gap_or_a_title_does_not_part_a_header(header, between):
    assert_reads(header.format(between) + FIVE, {"x": X} | REPLICATES)


@pytest.mark.parametrize(
    "header", ["WT,WT,KO,KO,x\n1,2,1,2,\n", "WT,WT,KO,KO,x\n1,2,1,2,nM\n", "WT,,KO,,\n1,2,1,2,x\n"]
)
def test_numbers_in_a_header_when_x_is_last(header):
    body = "".join(f"{y},{z},{y},{z},{x}\n" for x, y, z in zip(X, Y, Z, strict=True))
    assert_reads(header + body, REPLICATES | {"x": X})


def test_a_first_row_that_lacks_its_last_value_is_data():
    assert_reads("t,y,Temp\n0,100,\n" + BODY, {"t": [0, *X], "y": [100, *Y], "Temp": [None, *Z]})


DOSES = "0,1,10,100\nWT,99,95,70,30\nWT,98,96,72,31\nKO,97,99,92,66\n"
ACROSS = {"WT": [99, 95, 70, 30], "WT_2": [98, 96, 72, 31], "KO": [97, 99, 92, 66]}
SPECTRUM = (
    "##TITLE=a\n##YFACTOR=2\n##XYPOINTS=(XY..XY)\n1,2\n##END=\n##TITLE=b\n##XYPOINTS=(XY..XY)\n3,4\n##END=\n"
)
DOUBTFUL = {
    "a shorter table later": ("t,E\n" + lines("{n},0.3", 90) + "Sweep\nx,y,z\n" + BODY, {"block": 2}, XYZ),
    "a wider table earlier": ("x,y,z\n" + BODY + "\nLog\nt,E\n" + lines("{n},0.3", 90), {"block": 1}, XYZ),
    "replicates, trimmed": (
        "x,WT,,KO\n" + FIVE,
        {"extra_cells": "keep"},
        {"x": X, "WT 1": Y, "WT 2": Z, "KO 1": Y, "KO 2": Z},
    ),
    "settings with two numbers": (lines("{word},{n},{n}.5", 60) + "\nx,y,z\n" + BODY, {"block": 2}, XYZ),
    "a narrower table right below": (
        "a,b,c,d,e,f\n" + lines("{n},1,2,3,4,5", 30) + "x,y,z\n" + BODY,
        {"block": 2},
        XYZ,
    ),
    "short settings and no header": ("3,100\n" + BODY, {"first_line": 2}, UNNAMED),
    "log doses across": (
        "log M,-9,-8,-7,-6\na,1,2,3,4\na,1,2,3,4\n",
        {"transposed": True},
        {"log M": [-9, -8, -7, -6], "a": X, "a_2": X},
    ),
    "two spectra": (SPECTRUM, {"block": 2}, {"x": [3], "y": [4]}),
    "words over commas": ("x y z\n" + BODY, {"header_rows": 1}, XYZ),
    "doses after a label": ("Sample," + DOSES, {"transposed": True}, {"Sample": [0, 1, 10, 100]} | ACROSS),
    "doses after a gap": ("," + DOSES, {"transposed": True}, {"col1": [0, 1, 10, 100]} | ACROSS),
    "group and dose written once": (
        "g,x,y\na,1,5\n,,6\n,2,7\n,,8\nb,1,3\n,,4\n",
        {"fill_down": True},
        {"g": [*"aaaabb"], "x": [1, 1, 2, 2, 1, 1], "y": [5, 6, 7, 8, 3, 4]},
    ),
    "dose written once, after the well": (
        "well,x,y\nA1,1,5\nA2,,6\nB1,2,7\nB2,,8\n",
        {"fill_down": True},
        {"well": ["A1", "A2", "B1", "B2"], "x": [1, 1, 2, 2], "y": [5, 6, 7, 8]},
    ),
}


@pytest.mark.parametrize("form", DOUBTFUL)
def test_a_doubtful_reading_is_asked_about(form):
    text, answer, expected = DOUBTFUL[form]
    assert answered(text, answer) == expected


def test_names_and_data_can_lie_apart():
    text = "x,y,z\nu,v,w\n9,9,9\n" + BODY + "\nLater\na,b\n" + lines("{n},1", 100)
    assert columns(read(text, skip_lines=0, header_rows=1, first_line=4)) == XYZ
    assert columns(read("x,y,z\n9,9,9\n" + BODY, first_line=3)) == XYZ


@pytest.mark.parametrize(
    ("content", "options"),
    [
        *[
            ("x,y,z\n" + BODY, {option: value})
            for option, value in (
                ("sheet", "1"),
                ("day_first", True),
                ("clock", "h:m"),
                ("time_unit", "h"),
                ("percent", "number"),
                ("extra_cells", "row-names"),
                ("fill_down", True),
            )
        ],
        *[
            ('{"x": [1, 2], "y": [3, 4]}', {option: 1})
            for option in ("skip_lines", "header_rows", "last_line", "block")
        ],
        (as_workbook({"a": [["x", "y"], [1, 2]]}), {"separator": ","}),
        (as_workbook({"a": [["x", "y"], [1, 2]]}), {"encoding": "utf-8"}),
        ("x,y,z\n" + BODY + "\nRun 2\nx,y,z\n" + BODY, {"block": 1, "skip_lines": 7}),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_an_option_that_cannot_apply_is_refused(content, options):
    with pytest.raises(InputError, match=r"Leave that option out|one or the other"):
        read(content, **options)


def test_a_note_about_many_columns_is_said_once():
    told = notes(read("x,a,b,c\n1,2,3,4\n2,,,\n3,4,5,6\n"))
    assert told.count("has no value") == 1
    assert "“a” has no value in row 2. The same holds for “b” and “c”." in told


def prism(*tables, head=""):
    body = f'<GraphPadPrismFile xmlns="urn:prism">{"".join(tables)}</GraphPadPrismFile>'
    return f'<?xml version="1.0"?>{head}{body}'


def prism_table(title, form, *subcolumns):
    parts = "".join(f"<Subcolumn>{cells}</Subcolumn>" for cells in subcolumns)
    return (
        f'<Table TableType="XY" YFormat="{form}"><Title>{title}</Title><XColumn><Title>Dose</Title>'
        f"<Subcolumn><d>1</d><d>2,500</d></Subcolumn></XColumn>"
        f"<YColumn><Title><B>W</B>T</Title>{parts}</YColumn></Table>"
    )


def test_prism_replicates_exclusions_and_tables():
    text = prism(
        prism_table(
            "Raw", "replicates", "<d>5</d><d>6</d>", '<d Excluded="1">70</d><d>8</d>', "<d>9</d>", "<d/>"
        ),
        prism_table("Means", "SDN", *["<d>5</d><d>6</d>"] * 3),
    )
    reading = assert_reads(text, {"Dose": [1, 2.5], "WT 1": [5, 6], "WT 2": [None, 8], "WT 3": [9, None]})
    assert "Excluded in Prism" in notes(reading) and reading.sheets == ("Raw", "Means")
    assert list(columns(read(text, sheet="2"))) == ["Dose", "WT", "WT SD", "WT N"]


@pytest.mark.parametrize(
    "text",
    [
        prism(prism_table("&a;", "", "<d>1</d>"), head='<!DOCTYPE r [<!ENTITY a "b">]>'),
        prism("<Table>"),
        prism(),
    ],
    ids=["entities", "damaged", "empty"],
)
def test_an_unsound_prism_file_is_refused(text):
    with pytest.raises(InputError, match="Prism file"):
        read(text)


@pytest.mark.parametrize("corner", ["", "pH"])
def test_doses_above_the_columns_are_asked_about_when_x_is_last_and_its_name_is_unknown(corner):
    reading = read(f"5,20,80,{corner}\n" + lines("1.{n},2.{n},3.{n},{n}", 6))
    assert list(columns(reading))[:3] == ["5", "20", "80"]
    assert [doubt.option for doubt in reading.ambiguities] == ["header_rows"]
