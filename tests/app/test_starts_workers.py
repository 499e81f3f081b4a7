import os
import subprocess
import sys
import time
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import psutil
import pytest

from engine.fitting.building import build_problem
from engine.methods import make_method
from engine.stopping import Stopping
from fitapp.background.workers import WORKERS, Workers
from fitapp.basins.chunks import UNFINISHED, run_chunk

SERVER = """
import os, time
from fitapp.background.workers import WORKERS
print(WORKERS.submit(os.getpid).result(), flush=True)
WORKERS.submit(time.sleep, 600).result()
"""


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_workers_yield_to_the_server_and_a_broken_pool_is_replaced():
    workers = Workers(1)
    first = workers.submit(os.getpid).result()
    assert first != os.getpid()
    if hasattr(os, "nice"):
        assert psutil.Process(first).nice() == min(os.nice(0) + 10, 19)
    with pytest.raises(BrokenProcessPool):
        workers.submit(os._exit, 1).result()
    assert workers.submit(os.getpid).result() not in (first, os.getpid())


def test_abandoned_work_stops_and_other_work_does_not():
    problem = build_problem("y = a*x", {"x": [1.0, 2.0, 3.0], "y": [2.0, 4.1, 5.9]})
    crawl = make_method("damped-gn", {"fraction": 1e-6})
    endless = WORKERS.submit(run_chunk, problem, np.ones((1, 1)), crawl, Stopping(max_iterations=10**6), 600)
    wanted = WORKERS.submit(run_chunk, problem, np.ones((1, 1)), make_method("lm"), Stopping(), 600)
    WORKERS.abandon(endless)
    assert endless.result(60).stop == [UNFINISHED]
    assert wanted.result(60).minima[0].point == pytest.approx([27.9 / 14])


def test_a_busy_worker_dies_with_a_killed_server():
    with subprocess.Popen(
        [sys.executable, "-c", SERVER], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        try:
            worker = int(server.stdout.readline())
            assert is_alive(worker)
        finally:
            server.kill()
    deadline = time.monotonic() + 20
    while is_alive(worker) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not is_alive(worker)
