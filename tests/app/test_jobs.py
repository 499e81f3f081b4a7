import queue
import threading
import time
from collections import Counter

import pytest

import engine
from engine.errors import InputError
from fitapp.background import workers
from fitapp.background.jobs import Job
from fitapp.background.workers import Workers, one_at_a_time
from fitapp.reading import read_table


class Visitor:
    """Stands in for a browser tab: what is posted waits for `deliver`, as it would for the event loop."""

    connected, gone = True, False

    def __init__(self):
        self.posted = queue.Queue()
        self.post = self.posted.put

    def deliver(self):
        self.posted.get(timeout=20)()


@pytest.fixture
def slot():
    visitor = Visitor()
    return visitor, Job(visitor, Workers(4, "test"))


def test_only_the_newest_result_is_delivered_and_overtaken_work_never_starts(slot):
    visitor, job = slot
    began, release, worked, shown = threading.Event(), threading.Event(), [], []

    def work(name):
        def run(task):
            began.set()
            release.wait(20)
            worked.append((name, task.cancelled()))
            return name

        return run

    for name in ("old", "middle", "new"):
        job.start(work(name), shown.append, pytest.fail)
        began.wait(20)
    release.set()
    visitor.deliver()
    visitor.deliver()
    assert worked == [("old", True), ("new", False)]
    assert shown == ["new"]
    assert not job.running


def test_work_is_told_when_its_visitor_leaves(slot):
    visitor, job = slot
    seen = []

    def work(task):
        seen.append(task.cancelled())
        visitor.gone = True
        seen.append(task.cancelled())

    job.start(work, lambda _: None, pytest.fail)
    visitor.deliver()
    assert seen == [False, True]


@pytest.mark.parametrize(
    "long_work",
    [
        lambda: engine.fit("y = a*exp(k*x)", {"x": [1, 2, 3], "y": [2, 4, 9]}),
        lambda: read_table("x,y\n" + "1,2\n" * 5000),
    ],
)
def test_overtaken_work_is_dropped_even_if_it_never_asks_itself(slot, long_work):
    visitor, job = slot
    finished = []

    def work(_):
        job.cancel()
        finished.append(long_work())

    job.start(work, pytest.fail, pytest.fail)
    visitor.deliver()
    assert not finished


def test_a_fault_becomes_a_message_and_the_slot_works_on(slot):
    visitor, job = slot
    outcomes = []
    for work in (lambda _: 1 / 0, lambda _: 7):
        job.start(work, outcomes.append, outcomes.append)
        visitor.deliver()
    assert isinstance(outcomes[0], InputError)
    assert "ZeroDivisionError" in str(outcomes[0])
    assert outcomes[1] == 7


def test_visitors_get_equal_turns_however_many_jobs_each_has(monkeypatch):
    monkeypatch.setattr(workers, "TURN_SECONDS", 0)
    monkeypatch.setattr(workers, "LAPSE_SECONDS", 60)
    pool, greedy, modest = Workers(1, "test"), Visitor(), Visitor()
    began, turns = set(), []

    def endless(task):
        began.add(task)
        while len(turns) < 40 and not task.cancelled():
            time.sleep(0.001)
            if len(began) == 4:
                turns.append(task.visitor)

    for visitor in (greedy, greedy, greedy, modest):
        Job(visitor, pool).start(endless, lambda _: None, pytest.fail)
    for visitor in (greedy, greedy, greedy, modest):
        visitor.deliver()
    assert Counter(turns[:40]) == {greedy: 20, modest: 20}


def test_work_that_never_offers_its_turn_does_not_keep_it(monkeypatch):
    monkeypatch.setattr(workers, "LAPSE_SECONDS", 0.05)
    pool, visitor, release, shown = Workers(1, "test"), Visitor(), threading.Event(), []
    Job(Visitor(), pool).start(lambda _: release.wait(60), lambda _: None, pytest.fail)
    Job(visitor, pool).start(lambda _: "small", shown.append, pytest.fail)
    visitor.deliver()
    release.set()
    assert shown == ["small"]


def test_work_on_one_subject_waits_for_the_first_unless_cancelled():
    subject, answers = Visitor(), [False, False, True]
    with one_at_a_time(subject, pytest.fail), one_at_a_time(subject, lambda: answers.pop(0)):
        assert answers == []
    with one_at_a_time(subject, pytest.fail):
        pass
