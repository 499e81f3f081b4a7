import queue
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from engine.errors import InputError
from fitapp.background.jobs import Job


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
    with ThreadPoolExecutor(4) as pool:
        visitor = Visitor()
        yield visitor, Job(visitor, pool)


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


def test_a_fault_becomes_a_message_and_the_slot_works_on(slot):
    visitor, job = slot
    outcomes = []
    for work in (lambda _: 1 / 0, lambda _: 7):
        job.start(work, outcomes.append, outcomes.append)
        visitor.deliver()
    assert isinstance(outcomes[0], InputError)
    assert "ZeroDivisionError" in str(outcomes[0])
    assert outcomes[1] == 7
