"""The Compare tab: kept fits beside the present one, ranked where they can be."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from engine.errors import InputError
from engine.formula import on_one_line
from engine.results.report.parts import ReportCell, ReportTable
from fitapp.fitting.analysis import KEPT_FITS
from fitapp.fitting.kept_fits import (
    PRESENT,
    ComparedFit,
    Standings,
    catalogue_name,
    kept_colour,
    kept_from,
    name_of,
    setup_of,
    standings,
    with_present,
)
from fitapp.fitting.ranking_report import RANKING_HEADINGS, choices_of, conclusions, estimates_of, rankings
from fitapp.setups import Setup
from fitapp.setups.report import MAX_KEPT
from fitapp.state import State
from fitapp.views.kit import Node, button, checkbox, data_table, h, hint, row
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.results.kept import kept_fits
from fitapp.views.results.part import ResultView
from fitapp.views.results.tables import sentences_node

MAX_ESTIMATES = 6
_HEADINGS = (RANKING_HEADINGS[0], "Model", *RANKING_HEADINGS[1:], "")


class _Ranked(NamedTuple):
    entries: list[ComparedFit]
    standings: Standings
    tables: list[ReportTable]
    descriptions: list[Node]  # of the entries


class CompareTab(ResultView):
    tab = "compare"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._ranked: BackgroundResult[_Ranked] = self.new_follower()
        self._kept = kept_fits(state, self.refresh)

    def depends_on(self) -> object:
        return self.state.setup.view.layers

    def follow(self) -> None:
        kept = self._kept.entries()
        setup = self.state.setup
        result = self.state.result

        def work(*_: object) -> _Ranked:
            entries = with_present(kept or [], setup, result)
            found = standings(entries)
            return _Ranked(entries, found, rankings(entries, found), list(map(_description, entries)))

        if kept:
            self._ranked.follow((kept, result), work)
        else:
            self._ranked.drop()

    def content(self) -> Node:
        state = self.state
        if not state.setup.report.kept:
            invitation = (
                "Keep this fit, then choose another model. The fits are drawn together and ranked here."
            )
            return row(self._keep_button(False), hint(invitation))
        ranked = self._ranked.value
        needless = ranked is None or all(entry.name != PRESENT for entry in ranked.entries)
        overlay = checkbox("Draw kept fits on the data", KEPT_FITS in state.setup.view.layers, self._overlay)
        waiting = (
            (self._kept.follower.status("Refitting") or self._ranked.status("Ranking"))
            if state.settled
            else None
        )
        controls = row(self._keep_button(needless), overlay, waiting, cls="wrap spaced")
        if ranked is None:
            return [controls, self._unranked_table()]
        return [controls, self._table(ranked), _verdicts(ranked.standings)]

    def render(self) -> Node:
        """Never dimmed: there are no old figures here, and a kept fit is the way back from a failed one."""
        return h("div", self.content(), cls="stack")

    def _keep_button(self, needless: bool) -> Node:
        usable = self.state.settled and self.state.result.converged and not needless
        why = None if self.state.result.converged else "Only a fit that converged can be kept"
        return button("Keep the present fit", self._keep, cls="primary", disabled=not usable, title=why)

    def _keep(self) -> None:
        state = self.state
        kept = self.state.setup.report.kept
        if not (state.settled and state.result.converged):
            raise InputError("Only a fit that has converged can be kept.")
        if len(kept) >= MAX_KEPT:
            raise InputError(f"At most {MAX_KEPT} fits can be kept. Remove one first.")
        if (fit := kept_from(state.setup, state.result.params)) not in kept:
            layers = state.setup.view.layers if kept else _with_overlay(state.setup, True)
            state.change(report={"kept": (*kept, fit)}, view={"layers": layers})

    def _overlay(self, on: bool) -> None:
        self.state.change(view={"layers": _with_overlay(self.state.setup, on)})

    def _bring_back(self, place: int) -> None:
        setup = self.state.setup
        unframed: dict[str, object] = {"ranges": {}, "sliders": {}, "against": None}
        self.state.apply(
            setup_of(setup.report.kept[place], setup).changed(race={"pinned": ()}, view=unframed)
        )

    def _remove(self, place: int) -> None:
        kept = self.state.setup.report.kept
        self.report(kept=(*kept[:place], *kept[place + 1 :]))

    def _actions(self, place: int, is_present: bool) -> Node:
        kept = self.state.setup.report.kept
        if place >= len(kept):
            return None
        name = name_of(place, None)
        identity = f"{place} {len(kept)} {kept[place].formula}"
        back = button(
            "Bring back",
            partial(self._bring_back, place),
            aria_label=f"Bring back {name}",
            key=f"back {identity}",
            cls="quiet",
        )
        remove = button(
            "×",
            partial(self._remove, place),
            aria_label=f"Remove {name}",
            key=f"remove {identity}",
            cls="quiet",
        )
        return [h("span", "on show", cls="hint") if is_present else back, remove]

    def _unranked_table(self) -> Node:
        rows = [
            [
                _label(place, ""),
                h("code", fit.formula),
                *["…"] * 5,
                self._actions(place, False),
            ]
            for place, fit in enumerate(self.state.setup.report.kept)
        ]
        return h("div", data_table(_HEADINGS, rows, "Kept fits"), cls="ranking")

    def _table(self, ranked: _Ranked) -> Node:
        entries = ranked.entries
        places = {entry.name: place for place, entry in enumerate(entries)}

        def line(cells: Sequence[ReportCell], first: bool) -> Node:
            name, *figures, weight = cells
            place = places[name.text]
            entry = entries[place]
            label = h("b", PRESENT) if entry.name == PRESENT else _label(place, catalogue_name(entry.result))
            actions = self._actions(place, entry.result is self.state.result)
            nodes = [
                label,
                ranked.descriptions[place],
                *(cell.text for cell in figures),
                _bar(weight),
                actions,
            ]
            return h("tr", (h("td", node) for node in nodes), cls="first" if first else None)

        rows = [line(cells, not at) for each in ranked.tables for at, cells in enumerate(each.rows)]
        return h("div", data_table(_HEADINGS, rows, "Kept fits"), cls="ranking")  # type: ignore[arg-type]


def _with_overlay(setup: Setup, on: bool) -> tuple[str, ...]:
    others = tuple(name for name in setup.view.layers if name != KEPT_FITS)
    return (*others, KEPT_FITS) if on else others


def _label(place: int, model: str) -> Node:
    line = h("b", "━ ", style=f"color: {kept_colour(place)}", aria_hidden="true")
    return [line, h("b", name_of(place, None)), h("div", model, cls="hint")]


def _description(entry: ComparedFit) -> Node:
    facts = choices_of(entry)
    if len(estimates := estimates_of(entry)) <= MAX_ESTIMATES:
        facts += [f"{name} = {cell.text}" for name, cell in estimates.items()]
    return [
        h("code", on_one_line(entry.setup.formula)),
        h("div", (h("span", fact) for fact in facts), cls="hint"),
    ]


def _bar(weight: ReportCell) -> Node:
    if not weight.values or math.isnan(weight.values[0]):
        return weight.text
    return h("span", weight.text, cls="share", style=f"--share: {weight.values[0]:.0%}")


def _verdicts(ranked: Standings) -> Node:
    if not (ranked.comparisons or ranked.apart):
        return hint("Now choose or type another model, and it is ranked against this one.")
    about = "AICc trades misfit against parameters; lower is better. A weight is a share of the support."
    return [*map(sentences_node, conclusions(ranked)), hint(about) if ranked.comparisons else None]
