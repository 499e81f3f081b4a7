import datetime as dt
import io

import openpyxl
import pytest
import xlsxwriter

from engine.errors import InputError
from tests.reading.checks import assert_reads, columns, notes, read
from tests.reading.writers import as_workbook

ROWS = [["x", "y"], [1, 1.234], [2, 2.345], [3, 3.456], [4, 4.567]]
XY = {"x": [1, 2, 3, 4], "y": [1.234, 2.345, 3.456, 4.567]}


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_the_first_sheet_with_a_table_is_read_and_others_can_be_chosen(kind):
    content = as_workbook({"About": [["Made on day", 3]], "Run 1": ROWS, "Run 2": [["t", "v"], [5, 6]]}, kind)
    reading = assert_reads(content, XY)
    assert reading.sheets == ("About", "Run 1", "Run 2")
    assert "Not read: “About” and “Run 2”" in notes(reading)
    assert columns(read(content, sheet="3")) == {"t": [5], "v": [6]}
    with pytest.raises(InputError, match=r"no sheet “Run 9”.*“Run 2”"):
        read(content, sheet="Run 9")


def test_a_table_among_titles_settings_and_sums():
    rows = [[], [None, "Decay"], [None, "Gain", 4], [], *[[None, *row] for row in ROWS], [None, "Mean", 2.9]]
    rows[5] += [None, "slope", 1.1]
    reading = assert_reads(as_workbook({"Data": rows}), XY)
    assert "sheet row 10, below" in notes(reading)
    assert "slope 1.1" in notes(reading)


def test_numbers_stored_as_text():
    assert_reads(
        as_workbook({"Data": [["x", "y"], [1, "0,5"], ["2", 1.234]]}), {"x": [1, 2], "y": [0.5, 1.234]}
    )


def test_merged_names_formulas_and_errors():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet("A & B")
        sheet.merge_range("A1:A2", "Time")
        sheet.merge_range("B1:C1", "Signal")
        sheet.write_row("B2", ["a", "b"])
        for row, result in enumerate([0.5, "#DIV/0!", 0.25], 2):
            sheet.write_row(row, 0, [row, 7])
            sheet.write_formula(row, 2, "=1/A3", None, result)
    reading = assert_reads(
        out.getvalue(), {"Time": [2, 3, 4], "Signal a": [7] * 3, "Signal b": [0.5, None, 0.25]}
    )
    assert [(cell.line, cell.text) for cell in reading.bad_cells] == [(4, "#DIV/0!")]


def test_a_group_merged_down_holds_for_each_row():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["group", "y"])
        sheet.merge_range("A2:A3", "wt")
        sheet.write("A4", "ko")
        sheet.write_column("B2", [1, 2, 3])
    assert_reads(out.getvalue(), {"group": ["wt", "wt", "ko"], "y": [1, 2, 3]})


def saved(rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(out)
    return out.getvalue()


def test_formulas_that_were_never_calculated_are_told():
    assert "no stored result" in notes(read(saved([["x", "y"], [1, "=A2*2"], [2, "=A3*2"]])))


def test_dates_times_and_durations():
    rows = [
        ["day", "moment", "y", "clock", "duration"],
        [dt.date(2024, 2, 28), dt.datetime(2024, 3, 4), 1, dt.time(10, 0), dt.timedelta(seconds=30)],
        [
            dt.date(2024, 3, 1),
            dt.datetime(2024, 3, 4, 0, 1, 0, 500_000),
            2,
            dt.time(10, 5),
            dt.timedelta(hours=25),
        ],
    ]
    expected = {"day": [0, 2], "moment": [0, 60.5], "y": [1, 2], "clock": [0, 300], "duration": [30, 90_000]}
    assert_reads(saved(rows), expected)


def test_a_long_sheet():
    rows = [[n, n / 4 if n != 1500 else "jam"] for n in range(2500)]
    reading = read(saved([["x", "y"], *rows]))
    assert columns(reading)["y"] == [None if y == "jam" else y for _, y in rows]
    assert reading.bad_cells[0].line == 1502


def test_xml_spreadsheet():
    cell = '<Cell><Data ss:Type="{}">{}</Data></Cell>'
    rows = ["".join(cell.format("String" if v in XY else "Number", v) for v in row) for row in ROWS]
    assert_reads(
        f'<?xml version="1.0"?><Workbook><Table><Row>{"</Row><Row>".join(rows)}</Row></Table></Workbook>', XY
    )


def test_json_with_several_tables_offers_them_as_sheets():
    text = '{"a": [{"x": 1, "s": {"y": 2}}, {"x": 3}, {"x": "4"}], "b": {"t": [1], "v": [NaN]}}'
    assert assert_reads(text, {"x": [1, 3, 4], "s.y": [2, None, None]}).sheets == ("a", "b")
    assert columns(read(text, sheet="b"))["t"] == [1]
