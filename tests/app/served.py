"""The whole app as a server runs it, without a browser. The test's own thread stands for the event loop."""

import queue

import panel as pn

from fitapp.background.jobs import Job
from fitapp.background.visitors import Visitor
from fitapp.state import State
from fitapp.tables.samples import open_comparison
from fitapp.views.page import build_views


class Served:
    def __init__(self, monkeypatch):
        self._posted, self._jobs = queue.Queue(), set()
        start = Job.start

        def noted_start(job, *arguments):
            self._jobs.add(job)
            start(job, *arguments)

        monkeypatch.setattr(Job, "start", noted_start)
        monkeypatch.setattr(Visitor, "gone", False)
        self.state = State(*open_comparison(), is_known=True)
        self.views = build_views(self.state)
        for view in self.views.values():
            pn.panel(view)
        visitor = self.state.visitor
        visitor.connected, visitor.post = True, self._posted.put
        visitor.post_later = lambda *_: None
        self.replies = []
        self.stage = self.views["player"].__panel__()
        self.stage.send = lambda message: "reply" in message and self.replies.append(message)

    def deliver(self):
        self._posted.get(timeout=120)()

    def settle(self):
        """Deliver what the jobs post, until none is left."""
        while any(job._in_pool for job in self._jobs):
            self.deliver()

    def point(self, kind, **message):
        """Send what the pointer on a plot would."""
        self.views["player"]._receive({"id": len(self.replies), "kind": kind, **message})

    def text(self, view):
        return self.views[view]._block.tree
