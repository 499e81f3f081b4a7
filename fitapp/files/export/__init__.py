"""A fit as files for other programs. None needs a browser, and each says so if the fit did not converge."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from engine.cancelling import check_cancelled
from engine.checks import listed
from engine.errors import InputError

if TYPE_CHECKING:
    from engine.results.result import FitResult
    from fitapp.setups import Setup
    from fitapp.table import Table


@dataclass(frozen=True)
class ExportFormat:
    ending: str  # of the file's name
    writer: str  # "module.function" in this package, imported on first use since Matplotlib is slow to load


KINDS = {
    "estimates": ExportFormat("-estimates.csv", "spreadsheets.estimates_csv"),
    "fitted": ExportFormat("-fitted.csv", "spreadsheets.fitted_csv"),
    "smooth": ExportFormat("-smooth.csv", "spreadsheets.curve_csv"),
    "trace": ExportFormat("-trace.csv", "spreadsheets.trace_csv"),
    "xlsx": ExportFormat("-fit.xlsx", "spreadsheets.workbook"),
    "svg": ExportFormat("-fit.svg", "figure.svg"),
    "pdf": ExportFormat("-fit.pdf", "figure.pdf"),
    "png": ExportFormat("-fit.png", "figure.png"),
    "gif": ExportFormat("-fit.gif", "animation.gif"),
    "html": ExportFormat("-report.html", "html_report.html"),
    "py": ExportFormat("-fit.py", "script.python"),
}


def export(kind: str, table: "Table", setup: "Setup", result: "FitResult", **known: Any) -> bytes:
    """Make a file of a fit, as the Export menu does.

    Parameters
    ----------
    kind : str
        "estimates", "fitted", "smooth" or "trace" for CSV, or "xlsx", "svg", "pdf", "png", "gif", "html" or
        "py".
    table : Table
        The data.
    setup : Setup
        Every choice that was made for them.
    result : FitResult
        The fit of `setup` to `table`.
    **known
        Optional fields of `ExportedFit`, to spare working them out again.

    Returns
    -------
    bytes
        The file.

    Examples
    --------
    >>> from fitapp.files.project import load_project
    >>> table, setup = load_project(b'''{"format": "fitapp-project", "version": 1,
    ...     "setup": {"x": "x", "y": "y", "formula": "y = a*x"},
    ...     "table": {"name": "line", "columns": [
    ...         {"name": "x", "numbers": [1, 2, 3]}, {"name": "y", "numbers": [2.1, 3.9, 6]}]}}''')
    >>> from fitapp.fitting import fit_setup
    >>> export("pdf", table, setup, fit_setup(table, setup))[:4]
    b'%PDF'
    """
    return b"".join(export_parts(kind, table, setup, result, **known))


def export_parts(
    kind: str, table: "Table", setup: "Setup", result: "FitResult", **known: Any
) -> Iterator[bytes]:
    """A CSV file or a workbook is made as it is asked for."""
    from fitapp.files.export.exported_fit import ExportedFit

    if kind not in KINDS:
        raise InputError(f"There is no export called “{kind}”. Choose from {listed(KINDS)}.")
    module, function = KINDS[kind].writer.split(".")
    exported = ExportedFit(table, setup, result, **known)
    content = getattr(import_module(f"{__name__}.{module}"), function)(exported)
    exported.stop_if_cancelled()  # a cancelled analysis leaves answers out
    for part in [content] if isinstance(content, bytes) else content:
        check_cancelled()
        yield part


def kind_of(filename: str) -> str:
    """The export that a file's name asks for. A CSV file holds the estimates unless named otherwise."""
    path = PurePath(filename.lower())
    if path.suffix == ".csv":
        return next((kind for kind in ("fitted", "smooth", "trace") if path.stem.endswith(kind)), "estimates")
    endings = {PurePath(kind.ending).suffix: name for name, kind in KINDS.items()}
    if path.suffix not in endings:
        raise InputError(f"{filename} cannot be written. End the name with one of {', '.join(endings)}.")
    return endings[path.suffix]
