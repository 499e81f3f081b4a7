import os
import subprocess
import sys
import time
from concurrent.futures.process import BrokenProcessPool

import psutil
import pytest

from fitapp.workers import Workers

SERVER = """
import os, time
from fitapp.workers import WORKERS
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
