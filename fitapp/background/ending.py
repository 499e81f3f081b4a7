"""Python waits for its workers before it ends, and some work, such as reading a file, cannot be cancelled."""

import contextlib
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil

GRACE_SECONDS = 2
_watched: set[int] = set()


def end_promptly() -> None:
    """For the entry points alone: once the process begins to end, its workers get only a moment."""
    if os.getpid() not in _watched:  # a fork takes no thread along
        _watched.add(os.getpid())
        threading.Thread(target=_end_when_due, name="fitapp-ending", daemon=True).start()


def _end_when_due() -> None:
    # That an executor takes no more work is the one public sign, since `atexit` comes after the wait.
    probe = ThreadPoolExecutor(1, "fitapp-ending")
    with contextlib.suppress(RuntimeError):
        while True:
            probe.submit(time.sleep, 0.5).result()
    time.sleep(GRACE_SECONDS)
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            child.kill()
    os._exit(0)
