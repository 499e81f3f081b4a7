"""The report of a fit, for a prompt or a notebook."""

from engine.inference.solution import Solution
from engine.results.report.contents import fit_report
from engine.results.report.markup import as_html, tag
from engine.results.report.parts import ReportPart, Sentences


class Summary(str):
    """The report's text. It shows unquoted at a prompt, and as tables in a notebook."""

    html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


def summarise(result: Solution, message: str, warnings: list[str]) -> Summary:
    parts = fit_report(result, message, warnings)
    summary = Summary("\n\n".join(filter(None, map(_as_text, parts))))
    summary.html = str(tag("div", *map(as_html, parts), cls="tex2jax_ignore mathjax_ignore"))
    return summary


def _as_text(part: ReportPart) -> str:
    if isinstance(part, Sentences):
        return "\n".join(part.plain_lines())
    if not part.rows:
        return ""
    rows = part.plain_rows()
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others)]).rstrip() for row in rows
    )
