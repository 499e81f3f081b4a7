"""HTML as data. A string is always text; only `h` makes an element."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from fitapp.formatting.styles import MethodStyle

Node: TypeAlias = "Element | str | Iterable[Node] | None"


@dataclass(slots=True)
class Element:
    encoded: list[Any]  # [tag, attributes, children], as the browser takes it
    controls: list["Control"]  # its own, and all within it


class Control(NamedTuple):
    key: str
    attributes: dict[str, Any]
    handler: Callable[[Any], None]


def h(tag: str, *children: Node, on: Callable[[Any], None] | None = None, **attributes: Any) -> Element:
    """An element. `cls` is its class, `aria_label` its aria-label, and None or False leaves an attribute out.

    `on` is called with a field's new value, or with None when any other element is clicked. An
    `InputError` that it raises is shown beside the element. `key` names the element for that
    call, and must not pass to an element with another meaning between one render and the next.
    """
    key = attributes.pop("key", None)
    named = {}
    controls = []
    for name, value in attributes.items():
        if value is not None and value is not False:
            named[_html_name(name)] = value
    if on:
        controls.append(Control(tag if key is None else str(key), named, on))
    return Element([tag, named, _flattened(children, [], controls)], controls)


@cache
def _html_name(name: str) -> str:
    return "class" if name == "cls" else name.replace("_", "-")


def _flattened(nodes: Iterable[Node], flat: list[Any], controls: list[Control]) -> list[Any]:
    for node in nodes:
        if isinstance(node, Element):
            flat.append(node.encoded)
            controls += node.controls
        elif node is None or isinstance(node, str):
            # An absent node keeps its place, so that the fields after it keep their identity.
            flat.append(node or "")
        else:
            _flattened(node, flat, controls)
    return flat


def row(*children: Node, cls: str = "") -> Element:
    return h("div", *children, cls=f"row {cls}")


def hint(*children: Node) -> Element:
    return h("p", *children, cls="hint")


def error_note(message: object | None, *children: Node) -> Element | None:
    return h("p", str(message), *children, cls="error", role="alert") if message else None


def math(latex: str) -> Element:
    return h("span", cls="math", data_latex=latex)


def icon(path: str) -> Element:
    """An SVG path on a 16 by 16 grid. Symbols from fonts differ too much between systems."""
    return h(
        "svg",
        h("path", d=path, fill="currentColor"),
        viewBox="0 0 16 16",
        width=16,
        height=16,
        aria_hidden="true",
    )


def line_key(style: MethodStyle) -> Element:
    """A method's line as the plots draw it, and its name."""
    dashes = " ".join(map(str, style.dash)) or None
    stroke = h("line", x1=0, x2=26, y1=5, y2=5, stroke=style.colour, stroke_width=3, stroke_dasharray=dashes)
    line = h("svg", stroke, width=26, height=10, aria_hidden="true", cls="plotted")
    return h("span", line, style.short, cls="line-key")


def data_table(headings: Sequence[Node], rows: Iterable[Sequence[Node] | Element], label: str) -> Element:
    """A row is a sequence of cells, or a `tr` made by the caller."""
    head = h("thead", h("tr", (h("th", heading, scope="col") for heading in headings)))
    body = (
        cells if isinstance(cells, Element) else h("tr", (h("td", cell) for cell in cells)) for cells in rows
    )
    return h("table", head, h("tbody", body), aria_label=label)
