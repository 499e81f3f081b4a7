"""A table that is written out and read back is the same to the last bit, so it gives the same fit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.reading.checks import assert_reads, columns, notes, read
from tests.reading.writers import Form, as_json, as_text, as_workbook

SAMPLES = sorted((Path(__file__).parents[2] / "sample_data").glob("*.csv"))
TITLES = [
    (),
    ("Results of the second run",),
    ("# gain 2", "# 2024-03-04"),
    ("Operator: Kim", "Slit = 1.5", ""),
]
FOOTERS = [(), ("", "Exported 2024-03-04 10:15"), ("# end",), ("End of data",)]
FORMS = [
    *[Form(separator=separator, decimal=decimal) for separator in ",;\t| " for decimal in ".,"],
    *[
        Form(encoding=encoding, line_end="\r\n")
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    ],
    *[Form(style=style) for style in ("fortran", "grouped", "percent", "minus")],
    *[Form(above=above, below=below) for above, below in zip(TITLES, FOOTERS, strict=True)],
    Form(separator=";", decimal=",", style="grouped", line_end="\r"),
    Form(quote_all=True, units=True, trailing=True, gaps=True),
    Form(transposed=True),
]


def sample(path):
    frame = pd.read_csv(path, dtype=str, keep_default_na=False)
    return {name: [cell if name == "word" else float(cell) for cell in frame[name]] for name in frame}


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_samples_as_text(path):
    for form in FORMS:
        assert_reads(as_text(sample(path), form), sample(path))


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_samples_as_json(path):
    for form in (
        "records",
        "columns",
        "lines",
        "arrays",
        "split",
        "by column",
        "by row",
        "nested",
        "series",
        "wrapped",
    ):
        assert_reads(as_json(sample(path), form), sample(path))


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_samples_as_workbooks(path, kind):
    table = sample(path)
    found = columns(read(as_workbook({"Data": [list(table), *zip(*table.values(), strict=True)]}, kind)))
    assert list(found) == list(table)
    for name, values in table.items():  # openpyxl writes 16 digits
        assert found[name] == (values if name == "word" else pytest.approx(values, rel=1e-15, abs=0))


NUMBERS = st.one_of(
    st.floats(-1e30, 1e30).filter(lambda value: value == 0 or abs(value) > 1e-30),
    st.integers(-5000, 5000),
    st.decimals(-100, 100, places=2).map(float),
)
NAMES = ["time", "y", "Signal (mV)", "dose_1", "Länge", "A280", "k", "rate"]


@st.composite
def tables(draw):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=5, unique=True))
    size = draw(st.integers(3, 12))
    table = {name: draw(st.lists(NUMBERS, min_size=size, max_size=size)) for name in names}
    for name in names[1:]:
        if draw(st.booleans()):
            table[name][draw(st.integers(0, size - 1))] = None
    if draw(st.booleans()):
        table["group"] = draw(
            st.lists(st.sampled_from(["wt", "ko", "B7", "a, b"]), min_size=size, max_size=size)
        )
    return table


RANDOM_FORMS = st.builds(
    Form,
    separator=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    style=st.sampled_from(["plain", "fortran", "grouped", "percent", "minus"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quote_all=st.booleans(),
    above=st.sampled_from(TITLES),
    below=st.sampled_from(FOOTERS),
    units=st.booleans(),
    trailing=st.booleans(),
    gaps=st.booleans(),
    missing=st.sampled_from(["NA", "NaN", "-", "#N/A", "null"]),
)


@settings(max_examples=200, phases=[Phase.generate])
@given(tables(), RANDOM_FORMS)
def test_random_tables_in_random_dialects(table, form):
    content = as_text(table, form)
    reading = read(content)
    if reading.ambiguities:  # 1,234 and its like
        assert [doubt.option for doubt in reading.ambiguities] == ["decimal"]
        reading = read(content, decimal=form.decimal)
    assert columns(reading) == table


@pytest.mark.parametrize("form", [Form(), Form(";", ","), Form(" "), Form("\t", style="fortran")], ids=str)
def test_a_long_file_is_read_as_a_short_one(form):
    """The middle of a long file is converted in bulk, by other code."""
    values = np.random.default_rng(1).lognormal(sigma=9, size=1200).tolist()
    table = {"n": list(range(1200)), "y": values, "g": ["a", "b"] * 600}
    assert columns(read(as_text(table, form))) == table
    table["y"] = [*values[:600], "jam", None, *values[602:]]
    reading = read(as_text(table, form))
    assert columns(reading)["y"] == [*values[:600], None, None, *values[602:]]
    assert [(cell.row, cell.line, cell.text) for cell in reading.bad_cells] == [(601, 602, "jam")]


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("# pause", "(line 3002)"),
        ("x,y", "repeated on line 3002"),
        ("", "1 empty line"),
        ("7,1,234.5", "line 3002"),
    ],
)
def test_an_odd_line_deep_in_a_long_file_is_told(line, told):
    half = "".join(f"{n},0.5\n" for n in range(3000))
    reading = read(f"x,y\n{half}{line}\n{half}")
    assert columns(reading) == {"x": [*range(3000)] * 2, "y": [0.5] * 6000}
    assert told in notes(reading)
