import base64
from types import SimpleNamespace

import pytest

from fitapp.files.project import dump_project, load_project
from fitapp.state import State
from fitapp.tables.samples import FIRST_SAMPLE, open_sample
from fitapp.views.saving import Autosave, autosave


@pytest.fixture
def browser(monkeypatch):
    """Stands in for keeper.js."""
    state, heard = State(*open_sample(FIRST_SAMPLE)), []
    monkeypatch.setattr(autosave.BrowserStore, "send", lambda _, message: heard.append(message))
    kept = Autosave(state)

    def ask(order, **more):
        kept._receive({"id": 1, "order": order, **more})
        return heard[-1]

    def offers():
        return [message["offer"] for message in heard if "offer" in message]

    return SimpleNamespace(state=state, ask=ask, offers=offers)


def test_nothing_is_offered_before_the_browser_has_spoken(browser):
    browser.state.move_start({"b1": 40})
    assert browser.offers() == []
    browser.ask("begin")
    assert len(browser.offers()) == 1


def test_restored_work_is_not_sent_back_and_cannot_be_undone(browser):
    table, setup = open_sample("chlorine")
    browser.ask("restore", chunk=base64.b64encode(dump_project(table, setup)), first=True, last=True)
    browser.ask("begin")
    assert browser.state.table.frame.equals(table.frame) and browser.state.result.converged
    assert browser.offers() == browser.state.history.past == []


def test_a_drag_is_offered_once_and_a_table_only_when_it_changes(browser):
    browser.ask("begin")
    for value in (40, 41, 42):
        browser.state.move_start({"b1": value}, dragging=True)
    assert browser.offers() == []
    browser.state.move_start({"b1": 42})
    browser.state.change(excluded=(1,))
    browser.state.apply(*reversed(open_sample("enzyme")))
    assert [offer["tableNumber"] for offer in browser.offers()] == [0, 0, 1]


def test_the_pieces_make_a_project(browser, monkeypatch):
    monkeypatch.setattr(autosave, "_PIECE", 100)
    browser.ask("begin")
    browser.state.move_start({"b1": 42})
    (offer,), pieces = browser.offers(), [browser.ask("table", offset=0)]
    while pieces[-1]["next"]:
        pieces.append(browser.ask("table", offset=pieces[-1]["next"]))
    content = (offer["beginning"] + "".join(piece["text"] for piece in pieces) + offer["ending"]).encode()
    assert len(pieces) > 2 and content == dump_project(browser.state.table, browser.state.setup)
    assert load_project(content).setup.start["b1"] == 42


def test_a_table_that_is_too_large_is_refused(browser, monkeypatch):
    monkeypatch.setattr(autosave, "MAX_KEPT_CELLS", 35)
    assert "too large" in browser.ask("table", offset=0)["error"]
