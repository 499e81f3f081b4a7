"""What cannot be read is refused with a reason, and with no other exception."""

import gzip
import io
import random
import zipfile
from contextlib import suppress

import pytest
import xlsxwriter

from engine.errors import InputError
from fitapp.reading import MAX_BYTES, ReadOptions
from tests.reading.checks import read
from tests.reading.test_instruments import EXPORTS
from tests.reading.test_layouts import SAME_TABLE
from tests.reading.writers import as_json, as_workbook


def archive(name, chunks):
    out = io.BytesIO()
    with (
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file,
        file.open(name, "w") as member,
    ):
        member.writelines(chunks)
    return out.getvalue()


def with_stray_cell(row, column):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [1, 2])
        sheet.write(row, column, "stray")
    return out.getvalue()


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: b"", "empty"),
        (lambda: b" \n,,\n", "empty"),
        (lambda: b"x,y\n", "No table of numbers"),
        (lambda: b"Dear all,\nsee you soon.\n", "No table of numbers"),
        (lambda: random.Random(0).randbytes(5000), "not text"),
        (lambda: b"%PDF-1.7 1 0 obj", "PDF"),
        (lambda: gzip.compress(b"x,y\n1,2\n"), "gzip"),
        (lambda: archive("a.csv", [b"x,y\n1,2\n"]), "Unpack"),
        (lambda: as_workbook({"a": [[1, 2]]})[:-200], "damaged"),
        (lambda: as_workbook({"a": [[1, 2]]}, "xls")[:700], "damaged"),
        (lambda: b'[{"x": 1},\n{"x": 2', "line 2"),
        (lambda: b'{"x": 1}', "no table"),
        (lambda: b"[" * 100_000, "nested"),
        (lambda: b"<html><p>1 2</p></html>", "no table"),
        (lambda: bytes(MAX_BYTES + 1), "200 MB"),
        (lambda: b"1,2\n" * 5_100_000, "5,000,000"),
        (lambda: (b"1," * 1001 + b"\n") * 3000, "1,001 columns"),
        (lambda: archive("xl/sheet.xml", [bytes(2**20)] * 501), "unpacks to 501 MB"),
        (lambda: with_stray_cell(1_048_575, 16_383), "stray cells"),
        (lambda: with_stray_cell(20_000, 999), "20,001 rows by 1,000 columns"),
    ],
)
def test_refusals(make, reason):
    with pytest.raises(InputError, match=reason):
        read(make())


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"encoding": "ascii"},
        {"separator": "ab"},
        {"decimal": ",", "thousands": ","},
        {"skip_lines": -1},
        {"skip_lines": 9},
        {"header_rows": 9},
        {"block": 2},
        {"time_unit": "weeks"},
        {"text_columns": ("z",)},
    ],
    ids=str,
)
def test_options_that_cannot_hold(options):
    with pytest.raises(InputError):
        read("x,é\n1,2\n3,4\n".encode(), **options)


SEEDS = [
    *SAME_TABLE.values(),
    *(text for text, _ in EXPORTS.values()),
    *(
        as_json({"x": [1, 2], "y": [3, None]}, form)
        for form in ("records", "split", "by row", "series", "wrapped")
    ),
]
PIECES = [
    *"\n\n,;\t |\"'#-.:%e0[]{}<>\0é−٣²",
    "NA",
    "1,234",
    "12:30",
    "1/2/24",
    "1e999",
    "5 mV",
    "\n\n",
    "9" * 30,
]
CHOICES = {
    "separator": [",", " ", "\t", "."],
    "decimal": [",", "."],
    "thousands": ["", " "],
    "skip_lines": [0, 1, 3],
    "header_rows": [0, 1, 3],
    "last_line": [1, 4, 99],
    "transposed": [True, False],
    "extra_cells": ["row-names", "decimals", "skip"],
    "missing": [("1",)],
}


def damaged(rng):
    text = rng.choice(SEEDS)
    for _ in range(rng.randint(1, 6)):
        start = rng.randint(0, len(text))
        piece = rng.choice([rng.choice(PIECES), "", text[start // 2 : start]])
        text = text[:start] + piece + text[start + rng.choice([0, 0, 1, 5]) :]
    chosen = rng.sample(sorted(CHOICES), rng.choice([0, 0, 1, 3]))
    return text.encode(rng.choice(["utf-8", "utf-8", "cp1252"]), "replace"), {
        o: rng.choice(CHOICES[o]) for o in chosen
    }


def test_damaged_files_give_a_sound_table_or_a_refusal():
    rng, tables = random.Random(5), 0
    for _ in range(300):
        content, options = damaged(rng)
        with suppress(InputError):
            reading = read(content, **options)
            assert reading.table.frame.size
            assert reading.table.frame.columns.is_unique
            assert all(hasattr(ReadOptions(), doubt.option) for doubt in reading.ambiguities)
            tables += 1
    assert tables > 150
