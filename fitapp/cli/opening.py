"""Gets the content of a file named on the command line, where `-` is standard input."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from engine.errors import InputError
from fitapp.reading.limits import MAX_BYTES, check_bytes


def content_of(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """A stream is read to one byte past the limit, so that whatever parses it refuses it."""
    try:
        if str(path) == "-":
            return sys.stdin.buffer.read(max_bytes + 1)
        with path.open("rb") as file:
            if (size := path.stat().st_size) > max_bytes:
                _refuse(size, file.read(4096))
            return file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{error.strerror}. Check the file's name.") from None


def _refuse(size: int, beginning: bytes) -> None:
    from fitapp.files.project import check_project_bytes, is_project  # slow to import

    if is_project(beginning):
        check_project_bytes(size)
    check_bytes(size)


@contextmanager
def errors_naming(path: Path) -> Iterator[None]:
    """Begin the message of any `InputError` with the file's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
