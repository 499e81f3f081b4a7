"""JCAMP-DX spectra, whose lines hold one x and several y, often compressed."""

import re

import numpy as np

from fitapp.reading.limits import check_rows
from fitapp.reading.log import ReadLog, quoted
from fitapp.reading.options import ReadOptions, unreadable
from fitapp.reading.rows import Row, rows_of_grid

TABLE = re.compile(
    r"^##(?:XYDATA|XYPOINTS|PEAK ?TABLE) *= *\((X\+\+|XY\.\.XY).*\n((?:(?!##).*\n?)*)", re.MULTILINE
)
LABEL = re.compile(r"^##([^=\n]+)=(.*)", re.MULTILINE)
PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]\d\d)?"
TOKEN = re.compile(rf"{PLAIN}|[@A-Ia-i%J-Rj-rS-Zs][\d.]*|\?")
# A letter stands for a sign and a first digit: of a value, of a difference, or of a count of repeats.
SQUEEZED = dict(zip("ihgfedcba@ABCDEFGHI", map(str, range(-9, 10)), strict=True))
DIFFERENCES = dict(zip("rqponmlkj%JKLMNOPQR", map(str, range(-9, 10)), strict=True))
REPEATS = dict(zip("STUVWXYZs", "123456789", strict=True))


def jcamp_rows(data: bytes, options: ReadOptions, log: ReadLog) -> list[Row]:
    """No rows unless the file is JCAMP-DX."""
    if not data[:100].lstrip().startswith(b"##"):
        return []
    text = re.sub(r"\$\$.*", "", data.decode())
    tables = list(TABLE.finditer(text))
    if not tables:
        return []
    # Each block of a linked file has labels of its own.
    above = [text[text.rfind("##END", 0, table.start()) + 1 : table.start()] for table in tables]
    labelled = [
        {name.strip().upper(): value.strip() for name, value in LABEL.findall(part)} for part in above
    ]
    peaks = [table[0].startswith("##PEAK") for table in tables]
    titles = [
        f"the {'peak table' if is_peaks else 'spectrum'} {quoted(labels.get('TITLE', ''))}"
        for is_peaks, labels in zip(peaks, labelled, strict=True)
    ]
    at = log.choose_table(titles, [at for at in range(len(tables)) if peaks[at] == all(peaks)], options.block)
    (kind, body) = tables[at].groups()
    labels = labelled[at]
    try:
        x_factor, y_factor = (float(labels.get(f"{axis}FACTOR", 1)) for axis in "XY")
        if kind == "X++":
            y = np.array(_ordinates(body))
            x = np.linspace(float(labels["FIRSTX"]), float(labels["LASTX"]), len(y))
        else:
            x, y = np.array(re.findall(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?", body), float).reshape(-1, 2).T
            x = x * x_factor
        if not len(y) or len(y) != float(labels.get("NPOINTS", len(y))):
            raise ValueError
    except (ValueError, KeyError, IndexError):
        raise unreadable(
            "The JCAMP-DX data does not agree with its FIRSTX, LASTX and NPOINTS. Export the spectrum as CSV."
        ) from None
    log.format = "jcamp"
    log.has_names = True
    log.note("Format: JCAMP-DX. Its scale factors were applied, and its other labels were skipped.")
    names = [f"{axis} ({unit})" if (unit := labels.get(f"{axis.upper()}UNITS")) else axis for axis in "xy"]
    return [Row(0, names), *rows_of_grid(list(zip(x.tolist(), (y * y_factor).tolist(), strict=True)))]


def _ordinates(body: str) -> list[float]:
    values: list[float] = []
    step = None
    for line in body.splitlines():
        # After a difference, the next line repeats the last value as a check.
        repeats_last = step is not None
        for index, token in enumerate(TOKEN.findall(line)[1:]):
            letter = token[0]
            digits = token[1:]
            if letter in REPEATS:
                count = int(REPEATS[letter] + digits) - 1
                check_rows(len(values) + count)
                values += (values[-1] + (step or 0) * np.arange(1, count + 1)).tolist()
            elif letter in DIFFERENCES:
                step = float(DIFFERENCES[letter] + digits)
                values.append(values[-1] + step)
            else:
                step = None
                if index or not repeats_last:
                    values.append(np.nan if letter == "?" else float(SQUEEZED.get(letter, letter) + digits))
    return values
