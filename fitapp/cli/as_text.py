"""A file's outcome, as lines for a person. Each function gives one block."""

import math
from collections.abc import Iterator

from engine.results.result import FitResult
from fitapp.cli.flags import ReportFlags
from fitapp.cli.outcome import Outcome
from fitapp.cli.terminal import paragraph, table
from fitapp.fitting.analysis import FINDING_TITLES, INTERVAL_TITLES, Answer, derived_method, notes_on, percent


def figure(value: float, digits: int = 6) -> str:
    return "NA" if math.isnan(value) else f"{value:.{digits}g}"


def precise(value: float, error: float) -> str:
    """With enough digits to reach below its error, however large an offset it has."""
    finite = error > 0 and 0 < abs(value) < math.inf and error < math.inf
    beyond = math.log10(abs(value)) - math.log10(error) if finite else 0
    return figure(value, min(max(7, int(beyond) + 3), 12 if beyond > 13 else 16))


def limit(value: float, error: float) -> str:
    return "open" if math.isinf(value) else precise(value, error)


def sentences(*texts: str) -> list[str]:
    return [line for text in texts for line in paragraph(text)]


def whole_report(outcome: Outcome) -> Iterator[list[str]]:
    analysis, report = outcome.analysis, outcome.source.setup.report
    *blocks, verdict = (block.split("\n") for block in outcome.result.summary().split("\n\n"))
    yield from blocks
    yield sentences(*verdict)
    if outcome.result.converged:
        yield _intervals(outcome)
    level = percent(report.level)
    yield _answers(
        f"Derived, with {level} {INTERVAL_TITLES[derived_method(report)]} intervals", analysis.derived
    )
    yield _answers(f"Read off the curve, with {level} intervals", [*analysis.y_at, *analysis.x_at])


def extras(outcome: Outcome, flags: ReportFlags) -> Iterator[list[str]]:
    """What does not fit in the table of many files."""
    if flags.diagnose:
        yield _findings(outcome)
    if outcome.standings:
        yield from _comparison(outcome)
    if flags.history:
        yield _history(outcome.result)


def _intervals(outcome: Outcome) -> list[str]:
    found, errors = outcome.analysis.intervals, outcome.result.stderr
    rows = [[name, *(limit(end, errors[name]) for end in ends)] for name, ends in found.items()]
    heading = [f"{percent(found.level)} {INTERVAL_TITLES[found.method]} interval", "Low", "High"]
    return [*table([heading, *rows]), *sentences(*found.notes)]


def _answers(title: str, answers: list[Answer]) -> list[str]:
    if not answers:
        return []
    measured = any(not math.isnan(answer.new_low) for answer in answers)
    rows = [["", "Estimate", "Std. Error", "Low", "High", *["Low, one point", "High, one point"] * measured]]
    for answer in answers:
        ends = (answer.low, answer.high, *(answer.new_low, answer.new_high) * measured)
        error = answer.stderr if answer.stderr > 0 else (answer.high - answer.low) / 4
        cells = [precise(answer.value, error), figure(answer.stderr), *(limit(end, error) for end in ends)]
        rows.append([answer.title, *cells])
    return [*sentences(f"{title}:"), *table(rows), *sentences(*notes_on(answers))]


def _findings(outcome: Outcome) -> list[str]:
    verdicts = {True: "passed", False: "FAILED", None: "not tested"}
    findings = outcome.analysis.diagnosis.findings
    lines = [f"{FINDING_TITLES[name]}, {verdicts[each.passed]}: {each}" for name, each in findings.items()]
    said = {each.sentence for each in findings.values()}
    return sentences("Is the model right?", *(said if len(said) == 1 else lines))


def _comparison(outcome: Outcome) -> Iterator[list[str]]:
    assert outcome.standings
    lines = []
    for entry in outcome.entries:
        lines.append(f"{entry.name}: {entry.setup.formula}")
        if (fit := entry.result) and fit is not outcome.result:
            estimates = (
                f"{name} = {precise(value, fit.stderr[name])} ± {figure(fit.stderr[name], 3)}"
                for name, value in fit.params.items()
            )
            said = ", ".join(estimates) if fit.converged else f"Did not converge. {fit.message}"
            lines += [f"  {line}" for line in (said, *(f"Warning: {each}" for each in fit.warnings))]
    yield sentences(*lines)
    for comparison in outcome.standings.comparisons:
        rows = [
            [
                each.name,
                str(each.parameters),
                *map(figure, (each.sse, each.aicc, each.delta)),
                figure(each.weight, 3),
            ]
            for each in comparison.ranking
        ]
        heading = ["Ranked by AICc", "Parameters", "SSE", "AICc", "ΔAICc", "Weight"]
        yield [*table([heading, *rows]), *sentences(*str(comparison).split("\n"))]
    yield sentences(*outcome.standings.apart)


def _history(result: FitResult) -> list[str]:
    trace = result.trace
    optional = {"Gain ratio": trace.gain_ratio, "Damping": trace.damping, "Step length": trace.step_length}
    shown = {name: column for name, column in optional.items() if not all(map(math.isnan, column))}
    rows = [["Iteration", *trace.names, "SSE", *shown, "Outcome"]]
    for at, outcome in enumerate(trace.outcome):
        numbers = [figure(value, 8) for value in (*trace.points[at], trace.sse[at])]
        others = ["" if math.isnan(column[at]) else figure(column[at], 3) for column in shown.values()]
        rows.append([str(trace.iteration[at]), *numbers, *others, outcome])
    return table(rows, left=[len(rows[0]) - 1])
