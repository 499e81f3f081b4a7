"""Parts of the report as elements."""

from engine.results.report.contents import P_VALUE
from engine.results.report.parts import ReportCell, ReportTable, Sentences
from fitapp.views.kit import Node, data_table, h, hint

_CLASSES = {"plain": None, "note": "hint"}


def sentences_node(part: Sentences) -> Node:
    return [h("p", each, cls=_CLASSES.get(part.tone, part.tone)) for each in part.sentences]


def cell_node(cell: ReportCell) -> Node:
    return cell.text if cell.tone == "plain" else h("span", cell.text, cls=_CLASSES.get(cell.tone, cell.tone))


def estimates_node(table: ReportTable) -> Node:
    """Names and values stand out."""
    about_p = h("abbr", P_VALUE, title="The chance of an estimate this far from 0 if the true value were 0")
    headings = [about_p if heading == P_VALUE else heading for heading in table.headings]
    rows = [
        [h("b", name.text), h("b", value.text), *map(cell_node, rest)] for name, value, *rest in table.rows
    ]
    return h("div", data_table(headings, rows, table.title), cls="wide") if rows else None


def facts_node(table: ReportTable) -> Node:
    rows = (h("tr", h("th", label.text, scope="row"), h("td", cell.text)) for label, cell in table.rows)
    return h("table", h("tbody", rows), aria_label=table.title, cls="facts")


def aside_node(table: ReportTable, about: str) -> Node:
    rows = [list(map(cell_node, row)) for row in table.rows]
    shown = h("div", data_table(table.headings, rows, table.title), cls="wide")
    return h("div", shown, hint(about), cls="stack aside") if rows else None
