"""Section 2: the model, picked or typed."""

from engine.formula import CATALOGUE, column_reference
from fitapp.fitting.guesses import catalogue_name
from fitapp.pictures.points import for_all_replicates
from fitapp.state import State, edits
from fitapp.state.peak_edits import PeakTool
from fitapp.views.kit import (
    Node,
    button,
    error_note,
    fold,
    h,
    hint,
    math,
    number_field,
    select,
    text_area,
)
from fitapp.views.sidebar import SidebarSection
from fitapp.views.sidebar.peaks import peak_controls, use_tool

LOSSES = {None: "squares", "huber": "Huber", "soft-l1": "soft L1", "cauchy": "Cauchy"}
DERIVATIVES = {"exact": "exact", "central": "central differences"}
PEAKS = "Peaks, by clicking the plot…"
MAX_NAMES_SHOWN = 12


class ModelSection(SidebarSection):
    watches = (*SidebarSection.watches, "peak_tool")

    def __init__(self, state: State) -> None:
        super().__init__(state)
        state.param.watch(lambda _: use_tool(state, None), ["table", "presenting"])

    def render(self) -> Node:
        state = self.state
        named = catalogue_name(state.table, state.setup)
        formula = state.prepared.problem.formula
        assert formula is not None
        if state.prepared.setup.conditions:
            formula = for_all_replicates(state.prepared)
        typeset = math(formula.latex) if state.prepared.setup.formula == state.setup.formula else None
        lines = min(sum(len(line) // 36 + 1 for line in state.setup.formula.split("\n")), 8)
        return h(
            "div",
            self.heading(2, "Model"),
            select(
                "Named model",
                [*CATALOGUE, PEAKS],
                PEAKS if state.peak_tool else named,
                self._pick,
                prompt="Pick one, or type below",
                bare=True,
            ),
            peak_controls(state) if state.peak_tool else None,
            text_area(
                "Formula", state.setup.formula, self._type, bare=True, cls="code", rows=lines, data_enter=True
            ),
            self._mistake() or h("div", typeset, style="text-align: center", data_shrinks=True),
            hint(CATALOGUE[named].description) if named else None,
            None if state.peak_tool else peak_controls(state),
            self._options(),
            cls="stack",
        )

    def _pick(self, name: str) -> None:
        use_tool(self.state, PeakTool() if name == PEAKS else None)
        if name != PEAKS:
            self.state.apply(edits.with_named_model(self.state.table, self.state.setup, name))

    def _type(self, text: str) -> None:
        formula = "\n".join(text.splitlines()).strip()
        if formula != self.state.setup.formula:
            self.state.write_formula(formula)

    def _mistake(self) -> Node:
        error = self.state.error
        text = self.state.setup.formula
        if error is None or error.topic != "model":
            return None
        at = error.position
        suggestion = error.suggestion
        place = (
            None
            if at is None
            else h(
                "code",
                text[max(at - 40, 0) : at],
                h("mark", text[at : at + 1] or " "),
                text[at + 1 : at + 40],
            )
        )
        mend = button("Use the suggestion", lambda: self._type(suggestion)) if suggestion else None
        return h("div", error_note(error), place, mend, cls="stack", style="white-space: pre-line")

    def _options(self) -> Node:
        table = self.state.table
        setup = self.state.setup
        change = self.state.change
        names = [
            column_reference(column, table.columns) for column in table.numeric_columns[:MAX_NAMES_SHOWN]
        ]
        scale = number_field(
            "Loss scale",
            setup.loss_scale,
            lambda value: change(loss_scale=value),
            optional=True,
            placeholder="estimated",
        )
        return fold(
            f"Robust loss: {LOSSES.get(setup.loss, setup.loss)}"
            if setup.loss
            else "Writing formulas, robust loss",
            hint(
                "Columns: ",
                h("code", ", ".join(names)),
                ". Any other name is a parameter; x and y stand for the chosen columns.",
            ),
            hint(
                "Use + − * / ^ and exp, ln, log10, sqrt, sin, cos, tanh, erf, abs, min, max, "
                "where(x < c, a, b), gamma, besselj, voigt and more. Enter fits. Shift+Enter starts a new "
                "line, so that a part can have a name: u = x - x0, and then y = a*u^2."
            ),
            hint(
                "Differential equations take lines for the rates, the initial values and the data: ",
                h("code", "dA/dt = -k*A; A(0) = A0; y = A"),
                ".",
            ),
            select("Loss", LOSSES, setup.loss, lambda loss: change(loss=loss)),
            scale if setup.loss else None,
            select("Derivatives", DERIVATIVES, setup.derivatives, lambda kind: change(derivatives=kind)),
        )
