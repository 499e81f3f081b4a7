"""Fits each file in turn. Only what is to be printed is kept, and a bad file does not stop the rest."""

from pathlib import Path

from engine.checks import listed
from engine.errors import InputError
from engine.results.report.contents import verdict
from fitapp.cli.commands import unforeseen
from fitapp.cli.fitted_file import FittedFile, fit_file
from fitapp.cli.inputs import Input, check_options, open_input
from fitapp.cli.options.choices import Choices
from fitapp.cli.output import as_json, as_table, as_text
from fitapp.cli.output.targets import Targets, write_csv
from fitapp.cli.terminal import progress_bar, say, say_blocks
from fitapp.fitting.choices_in_words import choices_in_words
from fitapp.fitting.report import notes_on
from fitapp.reading import ReadOptions

CONVERGED = 0
NOT_CONVERGED = 1
BAD_INPUT = 2


class FileFits:
    def __init__(self, files: list[Path], options: ReadOptions, choices: Choices, targets: Targets) -> None:
        check_options(files, choices)
        self._files = files
        self._options = options
        self._choices = choices
        self._targets = targets
        self._several = len(files) > 1
        self._rows: list[as_table.FitRow] = []
        self._below: list[list[str]] = []  # what follows the table of several files
        self._notes: list[str] = []
        self._errors: dict[str, list[str]] = {}  # a message, and the files that it concerns

    def run(self) -> int:
        """The exit status."""
        status = CONVERGED
        watched = None if self._several and not self._targets.as_json else False
        with progress_bar("Files", watched) as progress:
            for done, path in enumerate(self._files):
                progress(done, len(self._files))
                status = max(status, self._one(path))
        any_fitted = any(row.quantities for row in self._rows)
        if self._several and self._targets.prints_text and any_fitted:
            limits = bool(self._choices.report.intervals or self._choices.report.level)
            say_blocks([as_table.as_lines(self._rows, limits), *self._below])
        say(*self._notes, err=True)
        say(*(f"Error: {listed(files, 4)}: {message}" for message, files in self._errors.items()), err=True)
        if self._targets.csv and any_fitted:
            write_csv(self._targets.csv, [as_table.as_cells(self._rows)])
        return status

    def _one(self, path: Path) -> int:
        file = str(path)
        source = None
        try:
            source = open_input(path, self._options, self._choices)
            fitted = fit_file(file, source, show_progress=not self._several)
            self._show(fitted)
        except Exception as error:  # whatever it is, the other files are still worth fitting
            self._refuse(file, _explained(error, source))
            return BAD_INPUT
        try:
            notes = self._targets.write_for(path, fitted)
            self._notes += [f"Note: {file}: In the figure: {note}" for note in notes]
        except Exception as error:
            self._errors.setdefault(_explained(error, None), []).append(file)
            return BAD_INPUT
        return CONVERGED if fitted.converged else NOT_CONVERGED

    def _show(self, fitted: FittedFile) -> None:
        flags = self._choices.report
        targets = self._targets
        setup = fitted.source.setup
        self._notes += [f"Note: {fitted.file}: {note}" for note in fitted.source.notes]
        if setup.conditions and self._choices.model.replicates:
            self._notes.append(f"Note: {fitted.file}: Conditions: {choices_in_words(setup)['Conditions']}.")
        if targets.csv or (self._several and targets.prints_text):
            self._rows += list(as_table.rows_of(fitted))
        if targets.as_json:
            say(as_json.strict(as_json.record(fitted, flags)))
        elif not targets.prints_text:
            self._notes += [f"Warning: {fitted.file}: {warning}" for warning in _warnings(fitted)]
        elif not self._several:
            say_blocks([*as_text.whole_report(fitted), *as_text.extras(fitted, flags)])
        else:
            blocks = [
                as_text.sentences(*_warnings(fitted)),
                *as_text.peaks(fitted),
                *as_text.extras(fitted, flags),
            ]
            if lines := [f"  {line}".rstrip() for block in blocks if block for line in ("", *block)][1:]:
                self._below.append([f"{fitted.file}:", *lines])

    def _refuse(self, file: str, message: str) -> None:
        self._errors.setdefault(message, []).append(file)
        self._rows.append(as_table.FitRow(file, message=message))
        if self._several and self._targets.as_json:
            say(as_json.strict({"file": file, "converged": False, "error": message}))


def _warnings(fitted: FittedFile) -> list[str]:
    result = fitted.result
    analysis = fitted.analysis
    if not result.converged:
        return [*verdict(result, result.message).sentences, *result.warnings]
    answers = [*analysis.derived, *analysis.readings]
    return [*result.warnings, *analysis.intervals.notes, *notes_on(answers).sentences]


def _explained(error: Exception, source: Input | None) -> str:
    if not isinstance(error, InputError):
        return unforeseen(error)
    return " ".join([str(error), *(source.notes if source and error.topic == "data" else [])])
