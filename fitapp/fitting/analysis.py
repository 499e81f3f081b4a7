"""What a set-up's report asks of a fit. The app, the command line and the exports all answer with this."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, TypeVar

import numpy as np

from engine.checks import listed
from engine.errors import InputError
from engine.formula import parse_expression
from engine.formula.text.names import canonical, is_name, quote
from engine.formula.text.syntax import split_tokens, value_tokens
from engine.inference.bands import bands
from engine.inference.calibration import x_at
from engine.inference.derived import derive
from engine.inference.diagnostics.diagnose import Diagnostics, diagnose
from engine.inference.intervals import Intervals
from engine.inference.peaks import MeasuredPeak, measure_peaks
from engine.peaks.outline import MEASURES
from engine.problem import Problem
from engine.problem.groups import base_name
from engine.problem.lazy import cached_property
from engine.results.result import FitResult
from fitapp.setups.report import Report

Item = TypeVar("Item")
ProgressCallback = Callable[[int, int], object] | None
CancelCheck = Callable[[], bool] | None

# The names of this module's drawings in `view.layers`.
CONFIDENCE_BAND = "confidence-band"
PREDICTION_BAND = "prediction-band"
KEPT_FITS = "kept-fits"
JOINT_REGION = "joint-region"


@dataclass(frozen=True)
class Answer:
    """A number that does not exist is NaN, and a limit is infinite on an open side.

    `low` and `high` concern the true curve. The prediction limits allow for the scatter of one
    measurement too. `asked` is the question's position in the report.
    """

    asked: int
    question: str
    group: str = ""
    value: float = math.nan
    stderr: float = math.nan
    low: float = math.nan
    high: float = math.nan
    prediction_low: float = math.nan
    prediction_high: float = math.nan
    note: str = ""
    refused: bool = False  # the question makes no sense for this model, and `note` says why

    @property
    def title(self) -> str:
        return f"{self.question} [{self.group}]" if self.group else self.question


@dataclass(frozen=True, eq=False)
class Analysis:
    result: FitResult
    intervals: Intervals
    derived: list[Answer]
    y_at: list[Answer]
    x_at: list[Answer]
    peaks: list[MeasuredPeak]

    @property
    def peak_measures(self) -> list[Answer]:
        """One for each cell of the table of peaks."""
        return [
            Answer(
                at,
                each.text,
                peak.group or "",
                each.value,
                each.stderr,
                each.interval[0],
                each.interval[1],
                note=" ".join(each.notes),
            )
            for at, peak in enumerate(self.peaks)
            for each in (getattr(peak, name) for name in MEASURES)
        ]

    @property
    def readings(self) -> list[Answer]:
        return [*self.y_at, *self.x_at]

    @cached_property
    def diagnosis(self) -> Diagnostics:
        return diagnose(self.result)


def analyse(
    result: FitResult, report: Report, *, progress: ProgressCallback = None, cancelled: CancelCheck = None
) -> Analysis:
    return Analysis(
        result,
        intervals_of(result, report, progress, cancelled),
        derived_of(result, report, progress, cancelled),
        *readings_of(result, report, cancelled),
        peaks_in(result, report, progress, cancelled),
    )


def intervals_of(
    result: FitResult, report: Report, progress: ProgressCallback = None, cancelled: CancelCheck = None
) -> Intervals:
    return result.confint(
        report.level,
        report.intervals,
        seed=report.seed,
        resamples=report.resamples,
        progress=progress,
        cancelled=cancelled,
    )


def derived_method(report: Report) -> str:
    """A derived quantity has no profile."""
    return "bootstrap" if report.intervals == "bootstrap" else "wald"


def _deriving(report: Report, progress: ProgressCallback, cancelled: CancelCheck) -> dict[str, Any]:
    asked = report.model_dump(include={"level", "seed", "resamples"})
    return asked | {"method": derived_method(report), "progress": progress, "cancelled": cancelled}


def derived_of(
    result: FitResult, report: Report, progress: ProgressCallback = None, cancelled: CancelCheck = None
) -> list[Answer]:
    """A quantity in `k` is found for every `k[group]`."""

    def answers(asked: int, text: str) -> Iterator[Answer]:
        for group, own in _until(cancelled, quantity_by_group(result.problem, text).items()):
            found = derive(result, own, **_deriving(report, progress, cancelled))
            note = " ".join(found.notes)
            yield Answer(asked, text, group, found.value, found.stderr, *found.interval, note=note)

    return [
        answer
        for asked, text in enumerate(report.derived)
        for answer in _or_refusal(asked, text, answers(asked, text))
    ]


def peaks_in(
    result: FitResult, report: Report, progress: ProgressCallback = None, cancelled: CancelCheck = None
) -> list[MeasuredPeak]:
    """Where a run merely stopped, there is nothing to measure."""
    if not result.converged:
        return []
    return measure_peaks(result, **_deriving(report, progress, cancelled))


def quantity_by_group(problem: Problem, text: str) -> dict[str, str]:
    """The text with each group's own parameters, by label. Raises `InputError` if it cannot be read."""
    groups = problem.parameter_groups
    names = problem.names
    stems = [] if groups is None else [base_name(names[at]) for at in groups.parameter_index[0]]
    known = list(dict.fromkeys([*stems, *names]))
    parse_expression(text, known)
    words = value_tokens(split_tokens(text, [name for name in known if not is_name(name)]))
    general = [word for word in words if canonical(word.text) in set(stems) - set(names)]
    if groups is None or not general:
        return {"": text}
    texts = {}
    for label, used in zip(groups.labels, groups.parameter_index, strict=True):
        texts[label] = text
        for word in reversed(general):
            own = quote(names[used[stems.index(canonical(word.text))]])
            texts[label] = texts[label][: word.start] + own + texts[label][word.end :]
    return texts


def readings_of(
    result: FitResult, report: Report, cancelled: CancelCheck = None
) -> tuple[list[Answer], list[Answer]]:
    """y at each x, and x at each y, in every group."""
    problem = result.problem
    response, predictor = axis_names(problem)
    labels: tuple[str | None, ...] = problem.groups.labels if problem.groups else (None,)

    def forwards(asked: int, question: str, place: float | dict[str, float]) -> Iterator[Answer]:
        at = {name: [value] for name, value in predictor_values(problem, place).items()}
        for label in _until(cancelled, labels):
            found = bands(result, at or [0.0], report.level, group=label)
            first = {
                name: each[0].item() for name, each in vars(found).items() if isinstance(each, np.ndarray)
            }
            notes = list(found.notes)
            if first["extrapolated"]:
                notes.append("This is an extrapolation beyond the data.")
            yield Answer(
                asked,
                question,
                label or "",
                *(first["fitted"], first["stderr"]),
                *(first["confidence_low"], first["confidence_high"]),
                *(first["prediction_low"], first["prediction_high"]),
                " ".join(notes) if math.isfinite(first["fitted"]) else "The model is undefined there.",
            )

    def backwards(asked: int, question: str, y: float) -> Iterator[Answer]:
        for label in _until(cancelled, labels):
            found = x_at(result, y, report.level, group=label)
            about = (asked, question, label or "")
            note = " ".join(found.notes)
            for each in found.crossings:
                yield Answer(*about, each.x, math.nan, *each.confidence, *each.prediction, note)
            if not found.crossings:
                yield Answer(*about, note=note)

    y_answers = []
    x_answers = []
    for asked, place in enumerate(report.y_at):
        given = place if isinstance(place, dict) else {predictor: place}
        question = f"{response} at {', '.join(f'{name} = {value:.12g}' for name, value in given.items())}"
        y_answers += _or_refusal(asked, question, forwards(asked, question, place))
    for asked, y in enumerate(report.x_at):
        question = f"{predictor} at {response} = {y:.12g}"
        x_answers += _or_refusal(asked, question, backwards(asked, question, y))
    return y_answers, x_answers


def axis_names(problem: Problem) -> tuple[str, str]:
    """What a reading calls y and x. y is the formula's left side, transform and all."""
    several = problem.origins is not None
    formula = problem.formula
    plain = formula is None or (several and formula.response_is_column)
    response = "y" if plain or formula is None else formula.response_text
    return response, next(iter(problem.columns)) if len(problem.columns) == 1 else "x"


def predictor_values(problem: Problem, place: float | dict[str, float]) -> dict[str, float]:
    names = list(problem.columns)
    if isinstance(place, dict) and set(place) == set(names):
        return place
    if not isinstance(place, dict) and len(names) <= 1:
        return dict.fromkeys(names, place)
    raise InputError(f"Reading y needs one value for each predictor, by name: {listed(names) or 'none'}.")


def _or_refusal(asked: int, question: str, answers: Iterator[Answer]) -> list[Answer]:
    """A question may outlive the model that it was asked of, and must not take the other answers with it."""
    try:
        return list(answers)
    except InputError as error:
        return [Answer(asked, question, note=str(error), refused=True)]


def _until(cancelled: CancelCheck, items: Iterable[Item]) -> Iterator[Item]:
    return takewhile(lambda _: not (cancelled and cancelled()), items)
