"""Derived quantities, y at x and x at y."""

import math
from collections.abc import Callable
from functools import partial

from engine.errors import InputError
from engine.results.rounding import to_match, with_error
from fitapp.fitting.analysis import (
    INTERVAL_TITLES,
    Answer,
    axis_names,
    derived_method,
    derived_of,
    interval_text,
    notes_on,
    percent,
    quantity_by_group,
    readings_of,
)
from fitapp.formatting.typed_numbers import read_number
from fitapp.state import State
from fitapp.views.kit import Node, button, data_table, h, hint, row, text_field
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.results.part import ResultView, group_label, notes

MAX_ROWS = 600


class Questions(ResultView):
    part = "questions"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._derived: BackgroundResult[list[Answer]] = self.new_follower()
        self._readings: BackgroundResult[tuple[list[Answer], list[Answer]]] = self.new_follower()

    def follow(self) -> None:
        result, report = self.state.result, self.state.setup.report
        method, grouped = derived_method(report), result.problem.groups is not None
        if report.derived:
            self._derived.follow(
                (result, report.derived, report.level, method, report.seed, report.resamples),
                lambda *watch: derived_of(result, report, *watch),
                heavy=grouped or method == "bootstrap",
            )
        else:
            self._derived.drop()
        if report.y_at or report.x_at:
            self._readings.follow(
                (result, report.y_at, report.x_at, report.level),
                lambda _, cancelled: readings_of(result, report, cancelled),
                heavy=grouped or len(report.x_at) > 3,
            )
        else:
            self._readings.drop()

    def content(self) -> Node:
        return [self._fields(), self._derived_table(), self._reading_table()]

    def _fields(self) -> Node:
        problem = self.state.result.problem
        response, predictor = axis_names(problem)
        example = f"2*{problem.names[-1].partition('[')[0]}"
        several = len(problem.columns) > 1
        places = "; ".join(problem.columns) if several else "2.5; 4"
        return row(
            text_field(
                "Derive", "", self._derive, placeholder=f"a formula: {example}", aria_label="Derived quantity"
            ),
            text_field(
                f"{response} at {'' if several else predictor}",
                "",
                self._read_y,
                placeholder=places,
                aria_label="y at x",
            ),
            text_field(
                f"{predictor} at {response}", "", self._read_x, placeholder="2.5; 4", aria_label="x at y"
            )
            if len(problem.columns) == 1
            else None,
            cls="asking",
        )

    def _add(self, field: str, items: list[object]) -> None:
        present = getattr(self.state.setup.report, field)
        self.report(**{field: (*present, *(item for item in items if item not in present))})

    def _remove(self, field: str, asked: int) -> None:
        present = getattr(self.state.setup.report, field)
        self.report(**{field: (*present[:asked], *present[asked + 1 :])})

    def _derive(self, text: str) -> None:
        if text.strip():
            quantity_by_group(self.state.result.problem, text)
            self._add("derived", [text.strip()])

    def _read_y(self, text: str) -> None:
        names, numbers = list(self.state.result.problem.columns), _numbers(text)
        if len(names) <= 1 or not numbers:
            self._add("y_at", [*numbers])
        elif len(numbers) == len(names):
            self._add("y_at", [dict(zip(names, numbers, strict=True))])
        else:
            raise InputError(f"Type one number for each predictor, in this order: {'; '.join(names)}.")

    def _read_x(self, text: str) -> None:
        self._add("x_at", [*_numbers(text)])

    def _derived_table(self) -> Node:
        report, answers = self.state.setup.report, self._derived.value
        if not (report.derived or report.y_at or report.x_at):
            return hint(
                "Type a formula in the parameters, such as a half-life ln(2)/k, or values at which to read "
                "the curve, and press Enter. Each answer comes with its interval."
            )
        kind = f"{percent(report.level)} interval ({INTERVAL_TITLES[derived_method(report)]})"
        rows = self._rows("derived", answers or [], _confidence)
        return self._table(
            ["Derived quantity", "Value", kind], rows, answers, self._derived.status("Deriving")
        )

    def _reading_table(self) -> Node:
        level = percent(self.state.setup.report.level)
        forwards, backwards = self._readings.value or ([], [])
        rows = [*self._rows("y_at", forwards, _both), *self._rows("x_at", backwards, _both)]
        headings = ["Reading", "Value", f"{level} for the true curve", f"{level} for one measurement"]
        return self._table(headings, rows, [*forwards, *backwards], self._readings.status("Reading"))

    def _table(
        self, headings: list[str], rows: list[list[Node]], answers: list[Answer] | None, status: Node
    ) -> Node:
        table = data_table([*headings, ""], rows[:MAX_ROWS], headings[0]) if rows else None
        cut = [f"The first {MAX_ROWS} answers are shown. An export has them all."] * (len(rows) > MAX_ROWS)
        said = notes([*notes_on(answers or [])[:20], *cut])
        return h("div", status, table and h("div", table, cls="wide"), said, cls="stack answers")

    def _rows(
        self, field: str, answers: list[Answer], limits: Callable[[Answer], list[Node]]
    ) -> list[list[Node]]:
        groups, rows, last = self.state.result.problem.groups, [], None
        for answer in answers:
            remove = partial(self._remove, field, answer.asked)
            cross = button("×", remove, cls="quiet", aria_label=f"Remove {answer.question}")
            group = (
                groups
                and answer.group
                and [" ", group_label(groups.labels.index(answer.group), answer.group)]
            )
            first, last = answer.asked != last, answer.asked
            rows.append(
                [
                    [answer.question, group or None],
                    h("b", _value(answer)),
                    *limits(answer),
                    cross if first else None,
                ]
            )
        return rows


def _numbers(text: str) -> list[float]:
    """Parted by semicolons or spaces, since a comma may be a decimal mark."""
    return [read_number(part.removesuffix(",")) for part in text.replace(";", " ").split()]


def _value(answer: Answer) -> str:
    if math.isfinite(answer.stderr):
        return with_error(answer.value, answer.stderr)
    return to_match(answer.value, min(answer.high - answer.value, answer.value - answer.low) / 2)


def _confidence(answer: Answer) -> list[Node]:
    return [interval_text(answer.low, answer.high, answer.stderr)]


def _both(answer: Answer) -> list[Node]:
    return [*_confidence(answer), interval_text(answer.new_low, answer.new_high)]
