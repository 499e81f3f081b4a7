"""Writes text for people. It may come from a file, so it must never steer the terminal or fail to print."""

import codecs
import errno
import os
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

_PLAIN = {"−": "-", "–": "-", "±": "+/-", "χ": "chi", "²": "^2", "Δ": "d", "∞": "inf", "…": "...", "×": "x"}
_PLAIN |= {"“": '"', "”": '"', "‘": "'", "’": "'", "≤": "<=", "≥": ">=", "μ": "mu", "σ": "sigma"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    return _PLAIN.get(sign) or sign.encode("ascii", "backslashreplace").decode(), error.start + 1


codecs.register_error("fitapp-spell-out", _spell_out)


def printable(line: str, stream: TextIO | None = None) -> str:
    """One line without control characters, in the stream's code page."""
    if not line.isprintable():
        spaced = (" " if sign.isspace() else sign for sign in line)
        line = "".join(sign if sign.isprintable() else "?" for sign in spaced)
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"
    return line.encode(encoding, "fitapp-spell-out").decode(encoding)


def say(*lines: str, err: bool = False) -> None:
    """Print lines as they are, however long."""
    stream = sys.stderr if err else sys.stdout
    write("".join(f"{printable(line, stream)}\n" for line in lines), err=err)


def say_blocks(blocks: Iterable[Sequence[str]]) -> None:
    """With an empty line between them."""
    say(*[line for block in blocks if block for line in ("", *block)][1:])


def write(content: str | bytes, *, err: bool = False) -> None:
    """Once a pipe is closed the output is dropped, so that files are still written and the status holds."""
    stream = sys.stderr if err else sys.stdout
    if stream is None:
        return
    try:
        if isinstance(content, bytes):
            stream.buffer.write(content)
        else:
            stream.write(content)
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if error.errno not in (errno.EPIPE, errno.EINVAL) and not err:  # EINVAL is Windows' closed pipe
            say(f"Error: the output could not be written: {error.strerror}.", err=True)
            raise SystemExit(2) from None


def _room() -> int:
    """Output to a file or a pipe is never folded."""
    return shutil.get_terminal_size().columns if sys.stdout and sys.stdout.isatty() else sys.maxsize


def paragraph(text: str) -> list[str]:
    return textwrap.wrap(
        printable(text), _room(), subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    spacing = (sign for sign in text if not unicodedata.combining(sign))
    return sum(2 if unicodedata.east_asian_width(sign) in "WF" else 1 for sign in spacing)


def table(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,), repeated: int = 1) -> list[str]:
    """No cell is cut: columns that do not fit follow below, beside the first `repeated` ones again."""
    columns = []
    for place, cells in enumerate(zip(*rows, strict=True)):
        texts = [printable(cell) for cell in cells]
        width = max(map(_width, texts))
        gaps = [" " * (width - _width(text)) for text in texts]
        pairs = zip(texts, gaps, strict=True)
        columns.append([text + gap if place in left else gap + text for text, gap in pairs])
    blocks = [columns[:repeated]]
    room = _room()
    for column in columns[repeated:]:
        needed = sum(_width(each[0]) + 2 for each in (*blocks[-1], column)) - 2
        if needed > room and len(blocks[-1]) > repeated:
            blocks.append(columns[:repeated])
        blocks[-1].append(column)
    lines = [["", *("  ".join(cells).rstrip() for cells in zip(*block, strict=True))] for block in blocks]
    return [line for block in lines for line in block][1:]


@contextmanager
def progress_bar(label: str, shown: bool | None = None) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of (done, total). The bar is on stderr, and by default only on a terminal."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (on_terminal if shown is None else shown):
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    columns = (TextColumn(label), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=on_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
