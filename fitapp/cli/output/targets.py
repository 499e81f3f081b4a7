"""Where output goes. Paths are checked before any fit, and no input is ever overwritten by an export."""

import codecs
import math
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from engine.errors import InputError
from fitapp.cli.terminal import write
from fitapp.files.export import export, kind_of
from fitapp.files.project import SUFFIX, dump_project
from fitapp.setups import Setup

if TYPE_CHECKING:
    from fitapp.cli.fitted_file import FittedFile

STANDARD_OUTPUT = "-"


class Targets:
    def __init__(
        self,
        files: list[Path],
        as_json: bool,
        csv: str | None,
        exports: list[str],
        save: str | None,
        also_read: Path | None = None,
    ) -> None:
        if as_json and csv == STANDARD_OUTPUT:
            raise InputError("--json and --csv - both print. Keep one, or give --csv a path.")
        self.as_json = as_json
        self.csv = csv
        self._save = save
        self.prints_text = not as_json and csv != STANDARD_OUTPUT
        self._exports = {pattern: kind_of(pattern) for pattern in exports}
        patterns = [*self._exports, *([] if save is None else [save])]
        paths = [_path(pattern, file) for file in files for pattern in patterns]
        whole = [] if csv in (None, STANDARD_OUTPUT) else [Path(str(csv))]
        _check([*paths, *whole], [*files, *filter(None, [also_read])])

    def write_for(self, file: Path, fitted: "FittedFile") -> list[str]:
        """Returns the notes on a figure, if one was written."""
        table = fitted.source.table
        setup = fitted.source.setup
        if self._save is not None:
            _write(_path(self._save, file), [dump_project(table, _to_save(fitted))])
        for pattern, kind in self._exports.items():
            _write(
                _path(pattern, file), [export(kind, table, setup, fitted.result, analysed=fitted.analysis)]
            )
        if {"svg", "pdf", "png"}.isdisjoint(self._exports.values()):
            return []
        from fitapp.files.export.exported_fit import ExportedFit
        from fitapp.files.export.figure import figure_notes  # Matplotlib is slow to import

        return figure_notes(ExportedFit(table, setup, fitted.result))


def _path(pattern: str, file: Path) -> Path:
    name = file.name.removesuffix(SUFFIX) if file.name.endswith(SUFFIX) else file.stem
    return Path(pattern.replace("{name}", "stdin" if name == "-" else name))


def _identity(path: Path) -> object:
    """The same for two names of one file, through links or in another letter case."""
    return (path.stat().st_dev, path.stat().st_ino) if path.is_file() else path.resolve()


def _check(paths: list[Path], inputs: list[Path]) -> None:
    try:
        read = {_identity(path) for path in inputs if paths}
        seen = set()
        for path in paths:
            if path.is_dir() or not path.parent.is_dir():
                raise InputError(f"{path} cannot be written. Name a file in a folder that exists.")
            if (identity := _identity(path)) in read:
                raise InputError(f"{path} is an input, and would be overwritten. Choose another name.")
            if identity in seen:
                raise InputError(
                    f"{path} would be written twice. Put {{name}} in the path, "
                    "and give each data file its own name."
                )
            seen.add(identity)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Check the path.") from None


def _to_save(fitted: "FittedFile") -> Setup:
    """With the starts that were used and the minima that were found, so that the app shows the same fits."""
    setup = fitted.source.setup
    result = fitted.result
    kept = tuple(
        fit.changed(estimates=entry.result.params) if entry.result and entry.result.converged else fit
        for fit, entry in zip(setup.report.kept, fitted.entries, strict=False)
    )
    searched = setup.method.name == "auto" and result.converged and result.preface
    start = result.params if searched else result.start
    known = {name: value for name, value in start.items() if math.isfinite(value)}
    return setup.changed(start=known, report={"kept": kept})


def write_csv(target: str, pieces: Iterable[Iterable[Sequence[object]]]) -> None:
    """In UTF-8, at full precision. The rows come in pieces, so that they need not all be held at once."""
    from fitapp.files.export.spreadsheets import csv_cell

    def spelled(cell: object) -> str:
        if isinstance(cell, str):
            return csv_cell("".join(sign if sign.isprintable() else " " for sign in cell))
        return "" if cell is None or (isinstance(cell, float) and math.isnan(cell)) else str(cell)

    chunks = ("".join(",".join(map(spelled, row)) + "\r\n" for row in rows).encode() for rows in pieces)
    if target == STANDARD_OUTPUT:
        for chunk in chunks:
            write(chunk)
    else:
        # Excel reads UTF-8 only after a byte-order mark. All text but plain words is in the first piece.
        first = next(chunks)
        _write(Path(target), chain([b"" if first.isascii() else codecs.BOM_UTF8, first], chunks))


def _write(path: Path, chunks: Iterable[bytes]) -> None:
    try:
        with path.open("wb") as file:
            file.writelines(chunks)
    except OSError as error:
        raise InputError(f"{path} could not be written: {error.strerror}.") from None
