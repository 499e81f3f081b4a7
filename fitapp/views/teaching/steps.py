"""The Steps tab: the step at which the player stands, or all the steps."""

from engine.landscape.step_geometry import Step
from fitapp.fitting.runs import RaceEntry
from fitapp.state import State
from fitapp.views.kit import HtmlView, Node, choice_buttons, error_note, h, hint, row, select, watch_in_tab
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.teaching.trial_story import story
from fitapp.views.teaching.trials import all_trials
from fitapp.views.teaching.worked_step import derivatives, working


class StepsTab(HtmlView):
    watches = ()
    tab = "steps"
    css = "teaching.css"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._working: BackgroundResult[tuple[Node, Node]] = BackgroundResult(state, self._worked_out)
        self._derivatives: BackgroundResult[Node] = BackgroundResult(state, self.refresh)
        self._run_number = 0
        self._first_row = 0
        self._wanted: object = None
        self._story = ""
        self._next_story = ""  # a story waits for its working, so that the two agree
        self._body: Node = None
        self._below: Node = None
        watch_in_tab(state, self.tab, self._update, "runs", "trial", "dragging", "setup")
        self._update()

    def render(self) -> Node:
        state = self.state
        parts = choice_buttons(
            "Show",
            {"working": "This step", "source": "Source", "all": "All steps"},
            self._part,
            lambda part: state.change(view={"all_steps": part == "all", "step_source": part == "source"}),
        )
        captions = {
            number: run.style.short + (f" from pin {run.start_number}" if run.start_number else "")
            for number, run in enumerate(state.runs)
        }
        runs = (
            select("Run", captions, self._run_number, self._choose, bare=True) if len(captions) > 1 else None
        )
        sentence = h("p", self._story, cls="story grow", role="status", aria_label="What happened")
        formulas = self._derivatives.value or error_note(self._derivatives.error)
        below = h("div", formulas, self._below, cls="columns") if self._below else None
        body = h("div", self._body, below, cls="stack stale" if state.dragging or state.error else "stack")
        return h("div", row(sentence, runs, parts, cls="lead"), body, cls="stack")

    @property
    def _part(self) -> str:
        view = self.state.setup.view
        if view.all_steps:
            return "all"
        return "source" if view.step_source else "working"

    def _choose(self, number: int) -> None:
        self._run_number = number
        self._update()

    def _turn_page(self, first_row: int) -> None:
        self._first_row = first_row
        self._update()

    def _update(self) -> None:
        state = self.state
        if self._run_number >= len(state.runs):
            self._run_number = 0
        run = state.runs[self._run_number]
        trial = min(state.trial, run.last_trial)
        wanted = None if state.dragging else (run, trial, self._first_row, self._part)
        if wanted == self._wanted:
            return
        self._wanted = wanted
        self._working.drop()
        if wanted is None:
            self.refresh()
        else:
            self._work_out(*wanted)

    def _work_out(self, run: RaceEntry, trial: int, first_row: int, part: str) -> None:
        result = run.result
        self._next_story = story(Step(result, trial), made=trial > 0)
        if part == "all":
            if not trial and len(result.trace) > 1:
                self._next_story = "Click a row to move the player there."
            self._show(all_trials(run, trial, self.state.show_trial))
            return
        heavy = result.problem is not self.state.prepared.thinned
        if part == "source":
            self._working.start(
                lambda *_: (
                    _marked_source(Step(result, trial), trial > 0),
                    None,
                ),
                heavy=heavy,
            )
            return
        if result.problem is not self._derivatives.question or self._below is None:
            self._show(hint("Working it out…"))
        self._derivatives.follow(result.problem, lambda *_: derivatives(result.problem))
        self._working.start(
            lambda *_: working(Step(result, trial), trial > 0, first_row, self._turn_page),
            heavy=heavy,
        )

    def _worked_out(self) -> None:
        self._show(*self._working.value or (error_note(self._working.error), None))

    def _show(self, body: Node, below: Node = None) -> None:
        self._story = self._next_story
        self._body = body
        self._below = below
        self.refresh()


def _marked_source(step: Step, made: bool) -> Node:
    """The method's own loop, with the lines that one trial ran."""
    source = step.source()
    if source is None:
        return hint("This trial did not come from the method's loop.")
    taken = source.taken if made else ()
    last = max(taken, default=None)  # in the branch that decided the trial
    lines = (
        h("li", line or " ", cls="taken" if place in taken else None, data_follow=place == last)
        for place, line in enumerate(source.lines)
    )
    note = "The marked lines ran in this trial." if made else "Step forward to see which lines a trial runs."
    return [
        h("ol", lines, cls="source scroll", aria_label="Source of the method"),
        hint(f"This is the solver's own code. {note}"),
    ]
