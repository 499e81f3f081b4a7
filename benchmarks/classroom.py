"""A class on one server, on loopback: response times under load, and memory after many visits.

It measures `fitapp serve`, `panel serve fitapp` and the peer in plain_app.py, or those that are named.
Beside fitapp's class, one visitor keeps basin maps going, and another drags the curve of a stiff system.
"""

import argparse
import asyncio
import itertools
import random
import time

import numpy as np

from benchmarks import oregonator
from benchmarks.visitors import BokehVisitor, PlainVisitor, Visitor, cpu_seconds, server_processes
from tests.browser.driver import Server

# The command, its flag for processes, the page, and who visits it.
SERVERS = {
    "fitapp": (("fitapp", "serve"), "--processes", "", Visitor),
    "panel": (("panel", "serve", "fitapp"), "--num-procs", "fitapp", Visitor),
    "peer": (("panel", "serve", "benchmarks/plain_app.py"), "--num-procs", "plain_app", PlainVisitor),
}
WARMING_VISITS = 10
ARRIVING_AT_ONCE = 4
# By default Bokeh keeps a session for 15 s after its last connection, and looks every 17 s.
SESSIONS_END_SECONDS = 40
MAP_SECONDS = 2


async def move_each_second(visitor: BokehVisitor, seed: int, seconds: int) -> list[float]:
    """The time from when each move was due to its answer, which must be a run from the new start."""
    chance = random.Random(seed)
    first = time.perf_counter() + chance.random()
    waits = []
    for second in range(seconds):
        await asyncio.sleep(first + second - time.perf_counter())
        start = [chance.randint(3000, 6500) / 100, chance.randint(300, 3000) / 1000]
        await visitor.move_start(*start)
        waits.append(time.perf_counter() - (first + second))
        if visitor.start_shown != start:
            visitor.errors.append(f"The run shown does not start at {start}")
    return waits


async def keep_mapping(visitor: Visitor) -> None:
    """Each change of the data sets the basin maps going again."""
    await visitor.click("Starting points")
    while True:
        await visitor.toggle_row(0)
        await asyncio.sleep(MAP_SECONDS)


async def keep_pulling(visitor: Visitor, waits: list[float]) -> None:
    """The handle is between two spikes, and moves again as soon as the curve has followed it."""
    for height in itertools.cycle([0.5, 1.0, 2.0, 4.0, 8.0]):
        began = time.perf_counter()
        await visitor.pull_curve("t", 175.0, height)
        waits.append(time.perf_counter() - began)


async def arrive(url: str, kind: type[BokehVisitor], count: int) -> list[BokehVisitor]:
    """A few at a time, as a class does."""
    arriving = asyncio.Semaphore(ARRIVING_AT_ONCE)

    async def enter() -> BokehVisitor:
        async with arriving:
            return await kind().arrive(url)

    return await asyncio.gather(*(enter() for _ in range(count)))


async def measure_class(url: str, pid: int, kind: type[BokehVisitor], size: int, seconds: int) -> None:
    early = await arrive(url, kind, WARMING_VISITS)
    before = cpu_seconds(pid)
    visitors = await arrive(url, kind, size)
    print(f"  server CPU for a new visitor   {(cpu_seconds(pid) - before) / size:.3f} s")
    mapper, puller = early[:2]
    pulls: list[float] = []
    others = []
    if isinstance(mapper, Visitor) and isinstance(puller, Visitor):
        await puller.open_file("stiff.fitapp.json", oregonator.project(), until_shown="Start of q")
        others = [asyncio.create_task(keep_mapping(mapper)), asyncio.create_task(keep_pulling(puller, pulls))]
    before = cpu_seconds(pid)
    waits = await asyncio.gather(*(move_each_second(one, seed, seconds) for seed, one in enumerate(visitors)))
    for task in others:
        if task.done():
            task.result()  # it can only have failed
        task.cancel()
    median, slow, worst = 1000 * np.quantile(waits, [0.5, 0.95, 1])
    print(
        f"  {size} visitors, a move a second  median {median:.0f} ms, 95% {slow:.0f} ms, worst {worst:.0f} ms"
    )
    print(f"  cores kept busy by the server  {(cpu_seconds(pid) - before) / seconds:.2f}")
    if isinstance(mapper, Visitor):
        print(f"  basin pictures meanwhile       {mapper.pictures}")
        print(f"  moves of a stiff curve         {len(pulls)}, median {1000 * np.median(pulls):.0f} ms")
    for visitor in (*early, *visitors):
        visitor.leave()
    errors = [error for visitor in (*early, *visitors) for error in visitor.errors]
    print(f"  errors                         {len(errors)}", *errors[:3])


async def megabytes_after(visits: int, url: str, pid: int, kind: type[BokehVisitor]) -> float:
    def megabytes() -> float:
        return sum(process.memory_info().rss for process in server_processes(pid)) / 1e6

    peak = 0.0
    for first in range(0, visits, ARRIVING_AT_ONCE):
        for visitor in await arrive(url, kind, min(ARRIVING_AT_ONCE, visits - first)):
            await visitor.move_start(60, 3)
            visitor.leave()
        peak = max(peak, megabytes())
    await asyncio.sleep(SESSIONS_END_SECONDS)
    print(f"  memory after {visits:3} more visits   {megabytes():.0f} MB (peak {peak:.0f} MB)")
    return megabytes()


async def measure_memory(url: str, pid: int, kind: type[BokehVisitor], visits: int) -> None:
    baseline = await megabytes_after(WARMING_VISITS, url, pid, kind)
    growth = await megabytes_after(visits, url, pid, kind) / baseline - 1
    print(f"  growth                         {growth:+.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("servers", nargs="*", metavar="|".join(SERVERS), default=SERVERS)
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--visitors", type=int, default=100, help="0 leaves out the class")
    parser.add_argument("--seconds", type=int, default=30)
    parser.add_argument("--visits", type=int, default=200, help="0 leaves out memory")
    options = parser.parse_args()
    parts = [(measure_class, options.visitors, options.seconds), (measure_memory, options.visits)]
    for name in options.servers:
        command, flag, page, kind = SERVERS[name]
        print(*command, flag, options.processes)
        for measure, *sizes in (part for part in parts if part[1]):
            with Server(flag, str(options.processes), command=command) as server:
                asyncio.run(measure(server.url + page, server.process.pid, kind, *sizes))
                print(f"  tracebacks in the log          {server.output().count('Traceback')}", flush=True)


if __name__ == "__main__":
    main()
