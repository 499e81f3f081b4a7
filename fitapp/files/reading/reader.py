"""From a file's content to a table."""

import io

import pandas as pd

from fitapp.files.reading.options import ReadOptions, unreadable
from fitapp.files.reading.report import Reading
from fitapp.files.table import Table


def read_table(content: bytes | str, options: ReadOptions = ReadOptions(), name: str = "") -> Reading:  # noqa: B008
    data = content.encode() if isinstance(content, str) else content
    try:
        frame = pd.read_csv(io.BytesIO(data), sep=options.separator or ",", float_precision="round_trip")
    except ValueError as error:
        raise unreadable(f"The file is not a table: {error}") from error
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("number").columns, float))
    return Reading(Table(frame, name), options)
