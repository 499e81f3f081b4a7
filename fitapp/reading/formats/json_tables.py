"""Tables in JSON: records, columns, arrays of rows, a record to a line, and any of these nested."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from typing import Any

from fitapp.reading.cells.kinds import Cell, as_text
from fitapp.reading.limits import check_cells, check_columns, check_rows
from fitapp.reading.log import ReadLog, first_few, quoted
from fitapp.reading.options import ReadOptions, unreadable
from fitapp.reading.rows import Row, rows_of_grid

OPENING = re.compile(rb'\s*(?:\{\s*["}\']|\[\s*(?:[\[{\]]|(?:-?[\d.eE+-]+|null|"[^"\n]*")\s*[,\]]))')
PREAMBLE = re.compile(rb"\A(?:[ \t]*(?:(?://|#|```).*)?\n)*")
NAME_KEYS = ("columns", "header", "headers", "fields", "names")
ROW_KEYS = ("data", "rows", "values")
MOST_TABLES = 100
JsonTable = tuple[str, list[str] | None, Sequence[Sequence[Any]]]  # path, names, rows


def json_rows(data: bytes, options: ReadOptions, log: ReadLog) -> list[Row]:
    """No rows unless the file is JSON. A table's path in the document serves as its sheet name."""
    start = len(PREAMBLE.findall(data[:10_000])[0])
    if not OPENING.match(data, start) or options.separator:
        return []
    # Blank lines stand in for the preamble, so that an error names the right line.
    text = "\n" * data.count(b"\n", 0, start) + data[start:].decode().rstrip().removesuffix("```")
    try:
        document = _parsed(text)
        if document is None:
            return []
        tables = {
            path or "top": (names, rows) for path, names, rows in islice(_tables(document, ""), MOST_TABLES)
        }
    except RecursionError:
        raise unreadable("The JSON is nested too deeply to hold a table.") from None
    if not tables:
        raise unreadable(
            'The JSON holds no table. Give records, [{"x": 1, "y": 2}, …], '
            'or columns, {"x": [1, …], "y": [2, …]}.'
        )
    path = options.sheet or max(tables, key=lambda path: len(tables[path][1]) * len(tables[path][1][0]))
    if path not in tables:
        raise unreadable(f"The JSON has no table {quoted(path)}. It has {first_few([*map(quoted, tables)])}.")
    names, rows = tables[path]
    check_rows(len(rows))
    log.applicable.add("sheet")
    log.format = "json"
    log.line_word = "item"
    log.has_names = names is not None
    log.note("Format: JSON." if path == "top" else f"Format: JSON, the table at {quoted(path)}.")
    if data[:start].strip():
        log.note(f"Skipped above the JSON: {quoted(data[:start].decode())}.")
    if len(tables) > 1:
        log.sheets = tuple(tables)
        log.resolved["sheet"] = path
        log.note(f"Not read: {first_few([quoted(other) for other in tables if other != path])}.")
    grid = [
        [cell if type(cell) is float and cell - cell == 0 else _cell(cell) for cell in row] for row in rows
    ]
    return ([Row(0, [*map(_cell, names)])] if names else []) + rows_of_grid(grid)


def _parsed(text: str) -> Any:
    """One value, or a list of those that follow one another. None for text that only starts like JSON."""
    decoder = json.JSONDecoder(parse_int=float, strict=False)
    values = []
    end = 0
    gap = re.compile(r"[\s,]*")
    try:
        while (start := gap.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            value, end = decoder.raw_decode(text, start)
            values.append(value)
    except json.JSONDecodeError as error:
        printed_array = re.match(r"\s*\[\[[-+.\deE ]+\]\n", text)
        if printed_array or (len(values) == 1 and text[start] not in "[{"):  # or settings above a table
            return None
        raise unreadable(
            f"The JSON is damaged at line {error.lineno}, column {error.colno}: {error.msg}. "
            "Mend it, or export it again."
        ) from None
    return values[0] if len(values) == 1 else values


def _cell(value: Any) -> Cell:
    if value is None or value != value:
        return ""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.replace("\0", "").encode(errors="replace").decode()


def _is_scalars(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not {list, dict} & {*map(type, value)}


def _tables(node: Any, path: str) -> Iterator[JsonTable]:
    if isinstance(node, list) and node:
        yield from _list_tables(node, path)
    elif isinstance(node, dict) and node:
        yield from _object_tables(node, path)


def _list_tables(items: list[Any], path: str) -> Iterator[JsonTable]:
    kinds = {*map(type, items)} - {type(None)}
    if kinds == {list}:
        if rows := [row for row in items if row]:
            yield path, None, rows
    elif kinds == {dict}:
        records = [_flattened(item) for item in items if item]
        holds_lists = any(
            isinstance(value, list) and len(value) > 2 for record in records[:1] for value in record.values()
        )
        if holds_lists and (series := _series(records)):
            yield from _object_tables(series, path)
        elif (holds_lists and not any(type(value) is float for value in records[0].values())) or (
            holds_lists and len(records) < 5
        ):
            for number, item in enumerate(items, 1):
                yield from _tables(item, f"{path}[{number}]")
        elif records:
            yield _of_records(records, path)
    elif _is_scalars(items):
        yield path, [path.rpartition(".")[2]] if path else None, [[item] for item in items]


def _series(records: list[dict[str, Any]]) -> dict[str, list[Any]] | None:
    """Columns written as {"name": "t", "unit": "s", "values": […]}."""
    columns = {}
    for record in records:
        lists = [value for value in record.values() if isinstance(value, list)]
        name = record.get("name") or record.get("label")
        unit = record.get("unit") or record.get("units")
        if len(lists) != 1 or not _is_scalars(lists[0]) or not isinstance(name, str):
            return None
        columns[f"{name} ({unit})" if unit else name] = lists[0]
    return columns if len(columns) == len(records) else None


def _object_tables(node: dict[str, Any], path: str) -> Iterator[JsonTable]:
    names = next((node[key] for key in NAME_KEYS if _is_scalars(node.get(key))), None)
    rows = next((node[key] for key in ROW_KEYS if isinstance(node.get(key), list) and node[key]), None)
    if names and rows and all(isinstance(row, list) and len(row) == len(names) for row in rows):
        names = [as_text(_cell(name) if type(name) is not float else name) for name in names]
        index = node.get("index")
        if isinstance(index, list) and len(index) == len(rows) and index != list(range(len(rows))):
            names = ["index", *names]
            rows = [[label, *row] for label, row in zip(index, rows, strict=True)]
        yield path, names, rows
        return
    if all(isinstance(value, dict) and _is_scalars([*value.values()]) for value in node.values()) and (
        table := _of_objects(node, path)
    ):
        yield table
        return
    flat = _flattened(node)
    columns = {key: value for key, value in flat.items() if _is_scalars(value)}
    longest = max(map(len, columns.values()), default=0)
    direct = {key: value for key, value in node.items() if key in columns and 2 * len(value) > longest}
    # Columns may each sit in an object of their own, beside a unit.
    wrapped = {key.rpartition(".")[0]: value for key, value in columns.items() if len(value) == longest}
    taken = direct or (
        wrapped if len(wrapped) > 1 and wrapped.keys() <= node.keys() and len(wrapped) == len(columns) else {}
    )
    if taken:
        check_columns(len(taken))
        units = {
            key: flat.get(f"{key}.unit") or flat.get(f"{key}.units") or flat.get(f"units.{key}")
            for key in taken
        }
        yield (
            path,
            [f"{key} ({unit})" if unit else key for key, unit in units.items()],
            list(zip_longest(*taken.values())),
        )
    for key, value in node.items():
        if key not in taken:
            yield from _tables(value, f"{path}.{key}" if path else key)


def _of_objects(node: dict[str, dict[str, Any]], path: str) -> JsonTable | None:
    """An object of objects, keyed by column and then by row, or the other way round."""
    inner = [*dict.fromkeys(key for value in node.values() for key in value)]
    if 2 * sum(map(len, node.values())) <= len(inner) * len(node):
        return None
    by_column = all(key[:1].isdigit() for key in inner) or (
        len(inner) > len(node) and not all(key[:1].isdigit() for key in node)
    )
    records = (
        {key: {name: column.get(key) for name, column in node.items()} for key in inner}
        if by_column
        else node
    )
    counts_rows = [*records] == [str(number) for number in range(len(records))]
    return _of_records(
        [record if counts_rows else {"index": key} | record for key, record in records.items()], path
    )


def _of_records(records: list[dict[str, Any]], path: str) -> JsonTable:
    names = [*dict.fromkeys(key for record in records for key in record)]
    check_columns(len(names))
    check_cells(len(records), len(names))
    return path, names, [[record.get(name) for name in names] for record in records]


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    if dict not in map(type, record.values()):
        return record
    flat: dict[str, Any] = {}
    for key, value in record.items():
        inner = _flattened(value) if isinstance(value, dict) else None
        flat |= {key: value} if inner is None else {f"{key}.{name}": cell for name, cell in inner.items()}
    return flat
