"""A class on one server, on loopback: response times under load, and memory after many visits.

`--panel` measures `panel serve fitapp` in place of `fitapp serve`.
"""

import asyncio
import json
import random
import sys
import time

import numpy as np
import psutil

from benchmarks.visitors import Visitor
from tests.browser.driver import Server

CLASS_SIZE = 30
SECONDS = 30
VISITS = 200
# Bokeh keeps a session for 15 s after its last connection, and `panel serve` looks every 17 s.
SESSIONS_END_SECONDS = 40


async def move_each_second(visitor: Visitor, seed: int, seconds: int) -> list[float]:
    """The time from each move to its answer, which must be a run from the new start."""
    chance = random.Random(seed)
    first, waits = time.perf_counter() + chance.random(), []
    for second in range(seconds):
        await asyncio.sleep(first + second - time.perf_counter())
        start = [chance.randint(3000, 6500) / 100, chance.randint(300, 3000) / 1000]
        began = time.perf_counter()
        await visitor.move_start(*start)
        waits.append(time.perf_counter() - began)
        if json.loads(visitor.runs)["runs"][0]["points"][0] != start:
            visitor.errors.append(f"The run shown does not start at {start}")
    return waits


async def keep_mapping(visitor: Visitor) -> None:
    """Each change of the data sets the basin map going again."""
    await visitor.click("Starting points")
    while True:
        await visitor.toggle_row(0)
        await asyncio.sleep(2)


def report(title: str, waits: list[float]) -> None:
    median, slow, worst = 1000 * np.quantile(waits, [0.5, 0.95, 1])
    print(f"{title:<32} median {median:4.0f} ms   95% {slow:4.0f} ms   worst {worst:4.0f} ms")


async def measure_class(url: str) -> None:
    mapper, *visitors = [await Visitor().arrive(url) for _ in range(CLASS_SIZE + 1)]
    report("1 visitor", await move_each_second(visitors[0], -1, 8))
    mapping = asyncio.create_task(keep_mapping(mapper))
    waits = await asyncio.gather(*(move_each_second(one, seed, SECONDS) for seed, one in enumerate(visitors)))
    mapping.result() if mapping.done() else mapping.cancel()
    report(f"{CLASS_SIZE} visitors and a basin map", [wait for own in waits for wait in own])
    errors = [error for visitor in (mapper, *visitors) for error in visitor.errors]
    print(f"errors: {len(errors)}   (targets: 95% under 250 ms, no errors)", *errors[:3], sep="\n")
    for visitor in (mapper, *visitors):
        visitor.leave()


async def megabytes_after(visits: int, url: str, process: psutil.Process) -> float:
    peak = 0
    for _ in range(visits):
        visitor = await Visitor().arrive(url)
        await visitor.move_start(60, 3)
        visitor.leave()
        peak = max(peak, process.memory_info().rss)
    await asyncio.sleep(SESSIONS_END_SECONDS)
    settled = process.memory_info().rss / 1e6
    print(f"after {visits:3} more visits            {settled:4.0f} MB   (peak {peak / 1e6:.0f} MB)")
    return settled


async def measure_memory(url: str, process: psutil.Process) -> None:
    baseline = await megabytes_after(5, url, process)
    print(f"{await megabytes_after(VISITS, url, process) / baseline - 1:+.0%} on the baseline")


def main() -> None:
    command, path = (
        (("panel", "serve", "fitapp"), "fitapp/") if "--panel" in sys.argv else (("fitapp", "serve"), "")
    )
    with Server(command=command) as server:
        asyncio.run(measure_class(server.url + path))
        print(f"tracebacks in the server's log: {server.output().count('Traceback')}")
    with Server(command=command) as server:
        asyncio.run(measure_memory(server.url + path, psutil.Process(server.process.pid)))


if __name__ == "__main__":
    main()
