"""Parts of a report as HTML, for notebooks and the exported page."""

from html import escape

from engine.results.report.parts import ReportPart, Sentences


class Markup(str):
    """HTML made here. Any other string is text, and is escaped."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    inside = "".join(child if isinstance(child, Markup) else escape(child) for child in children)
    named = "".join(
        f' {"class" if key == "cls" else key.replace("_", "-")}="{escape(value)}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{named}>" + ("" if name == "img" else f"{inside}</{name}>\n"))


def as_html(part: ReportPart) -> Markup:
    if isinstance(part, Sentences):
        return Markup("".join(tag("p", line, cls=part.tone) for line in part.plain_lines()))
    if not part.rows:
        return Markup("")
    head = tag("thead", tag("tr", *(tag("th", heading, scope="col") for heading in part.headings)))
    rows = (
        tag("tr", tag("th", label.text, scope="row"), *(tag("td", cell.text, cls=cell.tone) for cell in rest))
        for label, *rest in part.rows
    )
    body = [head if part.headings else "", tag("tbody", *rows)]
    return tag("div", tag("table", *body, cls="prose" if part.prose else "numbers", aria_label=part.title))
