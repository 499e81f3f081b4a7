"""Tables whose cells are wrapped in more than a separator."""

import re
from collections import Counter

from fitapp.reading.log import ReadLog, first_few, quoted
from fitapp.reading.rows import Row, rows_of_grid

QUOTED_LINE = re.compile(rb'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)
SINGLY_QUOTED = re.compile(rb"(?<![^,;\t\n ])'([^'\"\n]*)'(?![^,;\t\n])")
LIST = re.compile(
    rb"(?:(?P<name>[A-Za-z][\w ()/]{0,30}?) ?[:=] *+)?"
    rb"(?P<open>[\[(]*+) *+(?P<cells>[-+.\d][-+.\deE,; ]*+)[\])]*+[,;]?"
)
LABELLED = re.compile(
    r"([^\W\d][\w ()/.]{0,30}?) ?[:=] *([-+]?[\d.]+(?:[eE][-+]?\d+)?|nan)"
    r"( ?[%°]\w?|[A-Za-z]{1,3}| \w{1,3}(?=[,;\t]|$))?"
    r"(?:[,;|\s]+|$)"
)


def unwrapped(data: bytes) -> bytes:
    """LaTeX, lists, single quotes and lines quoted whole, as plain separated text on the same lines."""
    head = data[:2000]
    if re.search(rb"& .*\\\\ *(\\hline)?\n", head):
        return re.sub(rb"\\\\.*|\\(hline|[a-z]+rule)|\$", b"", data).replace(b"&", b"\t")
    if re.search(rb"(?m)^'[^'\n]*' ?[,;\t] ?'", head):
        return SINGLY_QUOTED.sub(rb'"\1"', data)
    if len(data) < 2**20 and (lists := _from_lists(data)):
        return lists
    # A spreadsheet that took each line for one cell saves it in quotes.
    lines = head.split(b"\n")[:-1]
    if not lines or not all(QUOTED_LINE.match(line) and re.search(rb"[,;\t]", line) for line in lines):
        return data
    if all(re.fullmatch(rb'"-?[\d.]+,\d+"', line) for line in lines):
        return data
    return QUOTED_LINE.sub(lambda match: match[1].replace(b'""', b'"'), data)


def _from_lists(data: bytes) -> bytes | None:
    """Every line is a point, as in (1, 2), or a variable, as in x = [1, 2, 3]."""
    lines = []
    for line in data.split(b"\n"):
        match = LIST.fullmatch(line.strip())
        if not line.strip():
            lines.append(b"")
            continue
        if not match or not (match["name"] or match["open"]):
            return None
        text = match["cells"].strip()
        cells = re.split(rb"; *|,? +" if b" " in text or b";" in text else b",", text)
        if len(cells) < (3 if match["name"] else 2):
            return None
        lines.append(b"\t".join(filter(None, [match["name"], *cells])))
    return b"\n".join(lines)


def labelled_rows(data: bytes, log: ReadLog) -> list[Row]:
    """Lines such as `t=3 v=0.5`, as a serial monitor prints them. No rows unless most lines are so."""
    top = data[:20_000].decode(errors="ignore").split("\n")
    sample = [tuple(_pairs(line)) for line in top if line.strip()] or [()]
    [(names, count)] = Counter(sample).most_common(1)
    if len(names) < 2 or count < max(2, 0.6 * len(sample)):
        return []
    grid = []
    skipped = []
    for number, line in enumerate(data.decode().split("\n"), 1):
        pairs = _pairs(line)
        if pairs and pairs.keys() <= {*names}:
            grid.append([pairs.get(name, "") for name in names])
        elif line.strip():
            skipped.append(f"{quoted(line, 30)} (line {number})")
    log.has_names = True
    log.note("Each value has a label, which names its column.")
    if skipped:
        log.note(f"Skipped: {first_few(skipped)}.")
    return [Row(0, names), *rows_of_grid(grid)]


def _pairs(line: str) -> dict[str, str]:
    pairs = {}
    end = 0
    line = line.strip()
    while match := LABELLED.match(line, end):
        pairs[match[1].strip()] = match[2] + (match[3] or "")
        end = match.end()
    return pairs if end == len(line) else {}
