"""The working of one step, as a student would lay it out. It is built off the event loop."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from engine.checks import listed
from engine.formula import Formula, name_latex
from engine.landscape.objective import linearisation_at
from engine.landscape.step_geometry import Step
from engine.methods.description import Update
from engine.problem import Problem
from engine.results.report.rounding import short
from fitapp.views.kit import Node, data_table, h, hint, math
from fitapp.views.kit.paging import pager
from fitapp.views.teaching import equations

ROWS_PER_PAGE = 50
MAX_COLUMNS = 12
_SENSITIVITIES = (
    r"\frac{du}{dt} = g(u, \theta),\quad s = \frac{\partial u}{\partial\theta},\quad "
    r"\frac{ds}{dt} = \frac{\partial g}{\partial u}\,s + \frac{\partial g}{\partial\theta}"
)
_ABOUT_SENSITIVITIES = (
    "f has no formula. Its slopes come from s, which is integrated along with the states u."
)
_MAX_LATEX = 3000


@np.errstate(all="ignore")
def working(step: Step, made: bool, first_row: int, turn_page: Callable[[int], None]) -> tuple[Node, Node]:
    """The equations and the rows, and the tables that go below them. `made` is false at the start."""
    update = step.update
    known = step.local.usable
    left = [_update(step, update, made) if update else None, _condition(step) if known else None]
    right = _rows(step, first_row, turn_page)
    return h("div", h("div", left, cls="stack"), h("div", right, cls="stack"), cls="working"), [
        _section("JᵀJ and the gradient", _normal_matrix(step)) if known else None,
        _section("The parameters", _parameters(step)) if step.row else None,
    ]


def _section(title: str, content: Node) -> Node:
    return h("div", h("h3", title), content, cls="stack")


def _update(step: Step, update: Update, made: bool) -> Node:
    def line(parts: list[str]) -> Node:
        if not parts:
            return None
        symbols, *numbers = parts
        return h("div", h("span", math(symbols), cls="symbols"), [math(part) for part in numbers])

    trace = step.trace
    row = step.row
    actual = trace.sse[step.origin_row] - trace.sse[row]
    outcome: Node = [
        ", actual ",
        h("b", short(actual)),
        ", gain ratio ρ = ",
        h("b", short(trace.gain_ratio[row], 3)),
    ]
    drops = h(
        "p", "Drop in SSE: predicted ", h("b", short(trace.predicted_drop[row])), outcome if made else None
    )
    return [
        h("div", line(equations.system(update)), line(equations.move(step, update)), cls="equations"),
        h("div", [math(part) for part in equations.settings(update)], drops, cls="numbers"),
        [hint(note) for note in _notes(step, update)],
    ]


def _notes(step: Step, update: Update) -> list[str]:
    problem = step.problem
    space = step.problem.space
    tied = listed(problem.names[index] for index in space.dependent)
    held = listed(name for name, moves in zip(problem.names, space.movable, strict=True) if not moves)
    notes = {
        "That solution would cross a constraint, so the method took the best step that is allowed.": (
            update.blocked
        ),
        f"The equalities set {tied} from the other parameters. A step d moves them all by Zd, and J is "
        "the Jacobian times Z.": bool(tied),
        f"Held fixed, and so left out: {held}.": bool(held),
        "The system is too large to typeset; its numbers are in the tables below.": (
            space.size > equations.MAX_SIZE
        ),
    }
    return [*update.notes, *(note for note, applies in notes.items() if applies)]


def _rows(step: Step, first: int, turn_page: Callable[[int], None]) -> Node:
    problem = step.problem
    space = step.problem.space
    count = len(problem.rows)
    if not first < count:
        first = 0
    page = problem.on_rows(np.arange(first, min(first + ROWS_PER_PAGE, count)))
    point = step.origin[:, None]
    residuals, jacobian = linearisation_at(page, step.origin)
    assert problem.formula is not None
    columns = [*page.columns.items(), (problem.formula.response_text, page.observed)]
    columns.append(("f", page.fitted(point)[:, 0]))
    if page.root_weights is not None:
        columns.append(("√w", page.root_weights))
    columns.append(("r", residuals))
    slopes = zip(space.independent[:MAX_COLUMNS], space.reduce(jacobian), strict=False)
    columns += [(f"∂r/∂{problem.names[index]}", slope) for index, slope in slopes]
    labels = [f"{row + 1}" for row in page.rows]
    if page.groups:
        labels = [
            f"{row} ({page.groups.labels[at]})" for row, at in zip(labels, page.groups.of_row, strict=True)
        ]
    cells = zip(labels, *(_column(values) for _, values in columns), strict=True)
    table = data_table(["row", *(name for name, _ in columns)], list(cells), "Residuals and Jacobian")
    return [
        h("div", table, cls="scroll rows", tabindex=0),
        pager("Rows", first, ROWS_PER_PAGE, count, turn_page),
        _cut_note(space.size),
    ]


def _column(values: np.ndarray) -> list[str]:
    """Four decimals, as in a calculation by hand, where those suit the whole column."""
    largest = np.abs(values).max()
    if not 0.1 <= largest < 1e4:
        return [short(value, 5) for value in values]
    decimals = next((places for places in range(4) if np.array_equal(values, values.round(places))), 4)
    return [f"{value + 0.0:.{decimals}f}".replace("-", "−") for value in values]


def _cut_note(size: int) -> Node:
    return hint(f"Shown for the first {MAX_COLUMNS} of {size} parameters.") if size > MAX_COLUMNS else None


def derivatives(problem: Problem) -> Node:
    """The first call imports SymPy, which takes a moment."""
    assert problem.formula is not None
    weight = "" if problem.root_weights is None else r"\sqrt{w}\,"
    gap = f"{weight}(y - f)" if weight else "y - f"
    definition = rf"r = {gap},\quad J = \partial r/\partial\theta = -{weight}\partial f/\partial\theta"
    others = {
        "r and J are those of the robust loss, which shrinks the large residuals.": problem.loss,
        "r is the signed root of the count's deviance, 2(y·ln(y/f) − y + f).": problem.has_counts,
        "r is the signed distance to the curve, with x and y each over its error.": problem.uncertain_x,
    }
    lines: Node = [
        [hint(text) for text, applies in others.items() if applies] or math(definition),
        [math(_SENSITIVITIES), hint(_ABOUT_SENSITIVITIES)]
        if problem.is_system
        else [
            [math(line) if line else hint("Too long to typeset.") for line in _symbolic(problem.formula)],
            _cut_note(len(problem.formula.parameters)),
        ],
        hint("This fit approximates them by central differences.") if problem.central_differences else None,
    ]
    return _section("Derivatives", lines)


@lru_cache(maxsize=64)
def _symbolic(formula: Formula) -> tuple[str, ...]:
    lines = (
        rf"\frac{{\partial f}}{{\partial {name_latex(name)}}} = {formula.derivative_latex(name)}"
        for name in formula.parameters[:MAX_COLUMNS]
    )
    return tuple(line if len(line) <= _MAX_LATEX else "" for line in lines)


def _normal_matrix(step: Step) -> Node:
    local = step.local
    space = step.problem.space
    names = [step.problem.names[index] for index in space.independent[:MAX_COLUMNS]]
    rows = [
        [name, *map(short, products[:MAX_COLUMNS]), short(slope)]
        for name, products, slope in zip(names, local.normal_matrix, local.gradient, strict=False)
    ]
    table = data_table(["JᵀJ", *names, "∇SSE = 2Jᵀr"], rows, "JᵀJ and the gradient")
    return [h("div", table, cls="scroll"), _cut_note(space.size)]


def _condition(step: Step) -> Node:
    local = step.local
    plain, scaled = (short(local.condition(scales), 3) for scales in (1.0, local.column_norms))
    note = ", for J is singular here" if local.singular else f", or {scaled} with J's columns scaled alike"
    return h("p", "Condition number of JᵀJ: ", h("b", plain), note)


def _parameters(step: Step) -> Node:
    rows = [
        [name, short(old, 8), short(new - old, 6), short(new, 8)]
        for name, old, new in zip(step.problem.names, step.origin, step.end, strict=True)
    ]
    return h("div", data_table(["", "from", "change", "to"], rows, "Parameters in this step"), cls="scroll")
