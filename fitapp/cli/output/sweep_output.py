"""A sweep as text, as JSON and as cells. The runs are written a piece at a time, as there may be millions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.checks import counted
from engine.formula import on_one_line
from engine.landscape.sweep import Sweep
from engine.stopping import STOPS, Stop
from fitapp.cli.output.as_json import strict
from fitapp.cli.output.as_text import figure, sentences
from fitapp.cli.terminal import table, write
from fitapp.setups import Setup

MAX_LISTED = 20
_PIECE = 20_000


def blocks(runs: Sweep, setup: Setup) -> Iterator[list[str]]:
    minima = runs.minima
    total = len(runs)

    def tally(count: int) -> list[str]:
        return [f"{count:,}", f"{count / total:.1%}"]

    yield sentences(
        f"Formula: {on_one_line(setup.formula)}", f"Method: {setup.method.name}, {counted(total, 'start')}"
    )
    if len(minima.sse):
        rows = [
            [
                str(at + 1),
                *(figure(value, 7) for value in (*minima.points[:, at], minima.sse[at])),
                *tally(count),
            ]
            for at, count in enumerate(minima.counts[:MAX_LISTED])
        ]
        lines = table([["Minimum", *runs.problem.names, "SSE", "Starts", "Share"], *rows])
        if rest := int((minima.labels >= MAX_LISTED).sum()):
            lines += sentences(f"{counted(rest, 'start')} reached further minima, which --json lists.")
        yield lines
    if failures := _failures(runs):
        yield table(
            [["Did not converge", "Starts", "Share"], *([stop, *tally(n)] for stop, n in failures.items())]
        )
    best = int(minima.counts[minima.is_best].sum())
    said = (
        f"The best minimum found was reached from {best:,} of {counted(total, 'start')} ({best / total:.1%})."
    )
    yield sentences(said if best else f"No run converged. {_remedy(failures)}")


def _remedy(failures: dict[str, int]) -> str:
    if all(Stop(stop).infeasible or stop == Stop.NOT_FINITE_AT_START for stop in failures):
        return "None could even begin: a single fit will say why."
    return "Try other starts or another method."


def _failures(runs: Sweep) -> dict[str, int]:
    counts = np.bincount(runs.ends.stop[~runs.converged], minlength=1)
    return {
        str(STOPS[code]): int(counts[code]) for code in np.argsort(-counts, kind="stable") if counts[code]
    }


def _outcomes(runs: Sweep) -> dict[str, Any]:
    """`minimum` counts from 1, and is 0 for a run that did not converge."""
    fields = ("sse", "iterations", "evaluations", "converged", "stop")
    return {name: getattr(runs, name) for name in fields} | {"minimum": runs.minima.labels + 1}


def print_json(runs: Sweep, about: dict[str, Any]) -> None:
    names = runs.problem.names
    minima = runs.minima
    listed = [
        {"params": dict(zip(names, point, strict=True)), "sse": sse, "starts": count, "best": best}
        for point, sse, count, best in zip(
            minima.points.T, minima.sse, minima.counts, minima.is_best, strict=True
        )
    ]
    head = about | {"minima": listed, "share_of_best": minima.share_of_best, "not_converged": _failures(runs)}
    points = {"starts": runs.starts, "params": runs.ends.points}
    write(strict(head)[:-1] + ", ")
    _print_members(
        {key: dict(zip(names, each, strict=True)) for key, each in points.items()} | _outcomes(runs)
    )
    write("}\n")


def _print_members(members: dict[str, Any]) -> None:
    for place, (name, member) in enumerate(members.items()):
        if place:
            write(", ")
        write(f"{strict(name)}: ")
        if isinstance(member, dict):
            write("{")
            _print_members(member)
            write("}")
        else:
            for first in range(0, len(member), _PIECE):
                write((", " if first else "[") + strict(member[first : first + _PIECE])[1:-1])
            write("]")


def cells(runs: Sweep) -> Iterator[list[Any]]:
    names = runs.problem.names
    outcomes = _outcomes(runs)
    ends = [f"{name} (parameter)" if name in outcomes else name for name in names]
    yield [[*(f"{name} start" for name in names), *ends, *outcomes]]
    columns = [*runs.starts, *runs.ends.points, *outcomes.values()]
    for first in range(0, len(runs), _PIECE):
        yield list(zip(*(column[first : first + _PIECE].tolist() for column in columns), strict=True))
