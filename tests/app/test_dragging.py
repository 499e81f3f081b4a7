"""What a move of the start costs a server that has a visitor."""

import queue

import pytest

from fitapp.background import jobs
from fitapp.state import State
from fitapp.state import state as state_module
from fitapp.tables.samples import open_comparison
from fitapp.views.kit import watch_in_tab


@pytest.fixture
def state(monkeypatch):
    """Its visitor's callbacks wait in `posted`, and its timers in `timers`. No work overruns."""
    monkeypatch.setattr(jobs, "BRIEF_SECONDS", 1e6)
    monkeypatch.setattr(state_module, "BRIEF_SECONDS", 1e6)
    monkeypatch.setattr(state_module, "DRAG_TEXT_SECONDS", 1e6)
    state = State(*open_comparison(), is_known=True)
    visitor = state.visitor
    visitor.posted, visitor.timers = queue.Queue(), []
    visitor.connected, visitor.post = True, visitor.posted.put
    visitor.post_later = lambda _, callback, wanted: visitor.timers.append((callback, wanted))
    monkeypatch.setattr(type(visitor), "gone", False)
    return state


def test_a_brief_fit_is_made_at_once_and_one_that_overruns_goes_to_a_thread(state, monkeypatch):
    state.move_start({"b1": 50})
    assert state.settled and state.result.start["b1"] == state.setup.start["b1"] == 50

    monkeypatch.setattr(jobs, "BRIEF_SECONDS", -1)
    state.move_start({"b1": 60})
    assert state.solving and state.result.start["b1"] == 50
    state.visitor.posted.get(timeout=20)()
    assert state.result.start["b1"] == 60 and state.result.converged
    state.undo()
    assert state.setup.start["b1"] == 50


def test_text_sits_out_a_drag_until_the_pointer_rests_or_is_let_go(state):
    live, resting = [], []
    watch_in_tab(state, None, lambda: live.append(state.result.start["b1"]), "runs")
    watch_in_tab(state, None, lambda: resting.append(state.result.start["b1"]), "runs", live=False)
    for b1 in (50, 51, 52):
        state.move_start({"b1": b1}, dragging=True)
        assert state.result.start["b1"] == b1
    assert live == []
    for callback, wanted in state.visitor.timers:
        if wanted():
            callback()
    assert (live, resting) == ([52], [])
    state.move_start({"b1": 53})
    assert (live, resting) == ([52, 53], [53])
