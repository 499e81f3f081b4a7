"""Tables written by other programs, in each form that the reader takes."""

import csv
import io
import json
from dataclasses import dataclass
from decimal import Decimal

import pandas as pd
import xlwt


@dataclass(frozen=True)
class Form:
    separator: str = ","
    decimal: str = "."
    style: str = "plain"
    encoding: str = "utf-8"
    line_end: str = "\n"
    quote_all: bool = False
    above: tuple[str, ...] = ()
    below: tuple[str, ...] = ()
    units: bool = False
    trailing: bool = False
    gaps: bool = False
    missing: str = "NA"
    transposed: bool = False


def spelt(value, form):
    if isinstance(value, str):
        return value
    if value is None:
        return form.missing
    exact = Decimal(repr(value))
    text = {
        "plain": repr(value),
        "fortran": f"{exact:E}".replace("E", "D"),
        "grouped": f"{exact:,f}",
        "percent": f"{exact.scaleb(2):f}%",
        "minus": repr(value).replace("-", "−"),
    }[form.style]
    return text.translate(str.maketrans(".,", ",.")) if form.decimal == "," else text


def as_text(table, form):
    rows = [list(table), *([["(s)"] * len(table)] if form.units else [])]
    rows += [[spelt(value, form) for value in row] for row in zip(*table.values(), strict=True)]
    rows = [list(row) for row in zip(*rows, strict=True)] if form.transposed else rows
    if form.separator == " ":
        widths = [max(map(len, cells)) + 2 for cells in zip(*rows, strict=True)]
        lines = ["".join(map(str.rjust, row, widths)) for row in rows]
    else:
        out = io.StringIO()
        writer = csv.writer(out, delimiter=form.separator, quoting=int(form.quote_all))
        writer.writerows([*row, ""] if form.trailing else row for row in rows)
        lines = out.getvalue().splitlines()
    if form.gaps:
        lines.insert(len(lines) - 1, form.separator * (len(table) - 1))
    return form.line_end.join([*form.above, *lines, *form.below, ""]).encode(form.encoding)


def as_workbook(sheets, kind="xlsx"):
    """`sheets` maps each sheet's name to its rows."""
    out = io.BytesIO()
    if kind == "xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, cell)
        book.save(out)
    else:
        with pd.ExcelWriter(out, engine={"xlsx": "openpyxl", "ods": "odf"}[kind]) as writer:
            for name, rows in sheets.items():
                pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object).sort_index(
                    axis=1
                ).to_excel(writer, sheet_name=name, header=False, index=False)
    return out.getvalue()


def as_json(table, form):
    records = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    rows = [list(record.values()) for record in records]
    if form == "lines":
        return "\n".join(map(json.dumps, records))
    return json.dumps(
        {
            "records": records,
            "columns": table,
            "arrays": [list(table), *rows],
            "split": {"columns": list(table), "index": list(range(len(rows))), "data": rows},
            "by column": {name: dict(enumerate(values)) for name, values in table.items()},
            "by row": dict(enumerate(records)),
            "nested": {"meta": {"run": 3, "tags": ["a"]}, "result": {"points": records}},
            "series": [{"name": name, "values": values} for name, values in table.items()],
            "wrapped": {name: {"values": values} for name, values in table.items()},
        }[form]
    )
