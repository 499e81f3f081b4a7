"""Labelled native controls. Each shows the value that it is given and reports a new one."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from fitapp.formatting.typed_numbers import read_number
from fitapp.views.kit.nodes import Element, Node, h

Value = TypeVar("Value")
Options = Mapping[Value, str] | Iterable[Value]


def button(text: Node, on_click: Callable[[], object], **attributes: Any) -> Element:
    """`cls` may be "primary" or "quiet". `data_hotkey="ctrl+z"` gives it a key."""

    def click(_value: None) -> None:
        on_click()

    attributes.setdefault("key", attributes.get("aria_label", text))
    return h("button", text, type="button", on=click, **attributes)


def checkbox(label: str, checked: bool, on_change: Callable[[bool], None], **attributes: Any) -> Element:
    key = attributes.get("aria_label", label)
    box = h(
        "input",
        type="checkbox",
        checked=checked,
        key=key,
        on=lambda value: on_change(bool(value)),
        **attributes,
    )
    return h("label", box, label, cls="check")


def text_field(
    label: str, value: str, on_change: Callable[[str], None], *, bare: bool = False, **attributes: Any
) -> Element:
    """Reports on Enter or on leaving the field. With `bare` the label is for screen readers only."""
    attributes |= {"type": "text", "spellcheck": "false", "autocomplete": "off"}
    return _field("input", label, bare, value=value, on=lambda text: on_change(str(text)), **attributes)


def text_area(
    label: str, value: str, on_change: Callable[[str], None], *, bare: bool = False, **attributes: Any
) -> Element:
    """Reports on leaving the field. With `data_enter=True`, Enter reports too."""
    return _field(
        "textarea",
        label,
        bare,
        value=value,
        spellcheck="false",
        on=lambda text: on_change(str(text)),
        **attributes,
    )


def number_field(
    label: str,
    value: float | None,
    on_change: Callable[[Any], None],
    *,
    optional: bool = False,
    whole: bool = False,
    digits: int = 12,
    **attributes: Any,
) -> Element:
    """Reports a finite float, an int if `whole`, or None for an empty field if `optional`."""

    def report(text: str) -> None:
        on_change(None if optional and not text.strip() else read_number(text, whole))

    shown = "" if value is None else f"{value:.{digits}g}"
    return text_field(label, shown, report, cls="number", **attributes)


def slider(
    label: str,
    value: float,
    span: tuple[float, float],
    on_change: Callable[[float, bool], None],
    *,
    log: bool = False,
) -> Element:
    """Reports the value, and whether the thumb is still held, all through a drag."""
    low, high = map(math.log, span) if log else span
    place = value
    if log:
        place = math.log(value) if value > 0 else low

    def report(event: dict[str, Any]) -> None:
        moved = low + float(event["value"]) * (high - low)
        on_change(math.exp(moved) if log else rounded_within(moved, high - low), bool(event["held"]))

    fraction = min(max((place - low) / (high - low), 0.0), 1.0)
    shown = {"value": f"{fraction:.3f}", "aria_valuetext": f"{value:.6g}"}
    return h("input", type="range", min=0, max=1, step=0.002, aria_label=label, key=label, on=report, **shown)


def rounded_within(value: float, width: float) -> float:
    """Drop the digits that a pointer moving over a range of this width cannot have meant."""
    return round(value, 3 - math.floor(math.log10(width)))


def select(
    label: str,
    options: Options[Value],
    value: Value | None,
    on_change: Callable[[Value], None],
    *,
    prompt: str = "Choose…",
    bare: bool = False,
    **attributes: Any,
) -> Element:
    """`options` maps values to their captions. `prompt` shows while the value is none of them."""
    captions = _captions(options)
    by_token = {repr(option): option for option in captions}

    def report(token: str) -> None:
        if token in by_token:  # the options may have changed since the click
            on_change(by_token[token])

    items = [h("option", captions[option], value=token) for token, option in by_token.items()]
    blank = None if value in captions else h("option", prompt, value="", disabled=True)
    return _field(
        "select", label, bare, blank, items, value="" if blank else repr(value), on=report, **attributes
    )


def choice_buttons(
    label: str, options: Options[Value], value: Value, on_change: Callable[[Value], None]
) -> Element:
    def one(option: Value, caption: str) -> Element:
        pressed = str(option == value).lower()
        return button(caption, lambda: on_change(option), key=f"{label} {caption}", aria_pressed=pressed)

    return h(
        "div",
        (one(*item) for item in _captions(options).items()),
        cls="choices",
        role="group",
        aria_label=label,
    )


def file_button(
    label: str,
    on_file: Callable[[str, bytes], None],
    *,
    max_bytes: int,
    max_project_bytes: int | None = None,
    accept: str | None = None,
    drop: bool = False,
) -> Element:
    """Reports a chosen file's name and content. With `drop`, so does a file dropped anywhere on the page."""
    field = h(
        "input",
        type="file",
        accept=accept,
        aria_label=label,
        key=label,
        data_max_bytes=max_bytes,
        data_max_project_bytes=max_project_bytes,
        data_drop=drop,
        on=lambda file: on_file(*file),
    )
    return h("label", label, field, cls="file")


def fold(title: Node, *children: Node, open: bool = False) -> Element:
    """A section one click away. It opens by itself when `open` turns true."""
    return h("details", h("summary", title), h("div", *children, cls="stack"), cls="fold", data_open=open)


def menu(title: Node, *children: Node, on_toggle: Callable[[None], None] | None = None) -> Element:
    """A drop-down panel, closed by Escape, a click elsewhere, or a button with `data_closes=True`."""
    return h("details", h("summary", title, on=on_toggle), h("div", *children, cls="stack"), cls="menu")


def _field(tag: str, label: str, bare: bool, *children: Node, **attributes: Any) -> Element:
    attributes.setdefault("aria_label", label)
    attributes.setdefault("key", attributes["aria_label"])
    return h("label", None if bare else h("span", label), h(tag, *children, **attributes), cls="field")


def _captions(options: Options[Value]) -> dict[Value, str]:
    return dict(options) if isinstance(options, Mapping) else {option: str(option) for option in options}
