"""Derived quantities, y at x and x at y."""

from functools import partial

from engine.errors import InputError
from engine.problem.groups import base_name
from engine.results.report.parts import ReportTable, Sentences
from fitapp.fitting.analysis import (
    Answer,
    axis_names,
    derived_method,
    derived_of,
    quantity_by_group,
    readings_of,
)
from fitapp.fitting.report import derived_quantities, readings
from fitapp.formatting.typed_numbers import read_number
from fitapp.state import State
from fitapp.views.kit import Node, button, data_table, h, hint, row, text_field
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.results.part import ResultView, group_label, resampling
from fitapp.views.results.tables import sentences_node

MAX_ROWS = 600
MAX_NOTES = 20


class Questions(ResultView):
    part = "questions"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._derived: BackgroundResult[list[Answer]] = self.new_follower()
        self._readings: BackgroundResult[tuple[list[Answer], list[Answer]]] = self.new_follower()

    def follow(self) -> None:
        result = self.state.result
        report = self.state.setup.report
        method = derived_method(report)
        grouped = result.problem.groups is not None
        if report.derived:
            self._derived.follow(
                (result, report.derived, report.level, method, report.seed, report.resamples),
                resampling(derived_of, result, report),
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
        example = f"2*{base_name(problem.names[-1])}"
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
        names = list(self.state.result.problem.columns)
        numbers = _numbers(text)
        if len(names) <= 1 or not numbers:
            self._add("y_at", [*numbers])
        elif len(numbers) == len(names):
            self._add("y_at", [dict(zip(names, numbers, strict=True))])
        else:
            raise InputError(f"Type one number for each predictor, in this order: {'; '.join(names)}.")

    def _read_x(self, text: str) -> None:
        self._add("x_at", [*_numbers(text)])

    def _derived_table(self) -> Node:
        report = self.state.setup.report
        answers = self._derived.value or []
        if not (report.derived or report.y_at or report.x_at):
            return hint(
                "Type a formula in the parameters, such as a half-life ln(2)/k, or values at which to read "
                "the curve, and press Enter. Each answer comes with its interval."
            )
        asked = [("derived", answer) for answer in answers]
        return self._table(*derived_quantities(report, answers), asked, self._derived.status("Deriving"))

    def _reading_table(self) -> Node:
        forwards, backwards = self._readings.value or ([], [])
        asked = [*(("y_at", answer) for answer in forwards), *(("x_at", answer) for answer in backwards)]
        table, notes = readings(self.state.setup.report, [*forwards, *backwards])
        return self._table(table, notes, asked, self._readings.status("Reading"))

    def _table(
        self, table: ReportTable, notes: Sentences, asked: list[tuple[str, Answer]], status: Node
    ) -> Node:
        """`asked` has each row's answer, after the field of the set-up that holds its question."""
        groups = self.state.result.problem.groups
        last = None
        rows: list[list[Node]] = []
        for (field, answer), (_, value, *limits) in zip(asked[:MAX_ROWS], table.rows, strict=False):
            remove = partial(self._remove, field, answer.asked)
            cross = button("×", remove, cls="quiet", aria_label=f"Remove {answer.question}")
            label: list[Node] = [answer.question]
            if groups and answer.group:
                label += [" ", group_label(groups.labels.index(answer.group), answer.group)]
            first = (field, answer.asked) != last
            last = (field, answer.asked)
            rows.append(
                [label, h("b", value.text), *(cell.text for cell in limits), cross if first else None]
            )
        shown = h("div", data_table([*table.headings, ""], rows, table.title), cls="wide") if rows else None
        sentences = list(notes.sentences[:MAX_NOTES])
        if len(asked) > MAX_ROWS:
            sentences.append(f"The first {MAX_ROWS} answers are shown. An export has them all.")
        said = sentences_node(Sentences(sentences))
        return h("div", status, shown, said, cls="stack answers")


def _numbers(text: str) -> list[float]:
    """Parted by semicolons or spaces, since a comma may be a decimal mark."""
    return [read_number(part.removesuffix(",")) for part in text.replace(";", " ").split()]
