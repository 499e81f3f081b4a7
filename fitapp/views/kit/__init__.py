"""What views are made of: HTML described as data, so that users' text can never become markup.

A view that needs a slow calculation holds a `BackgroundResult`.
"""

from fitapp.views.kit.block import FILLING, HtmlView
from fitapp.views.kit.controls import (
    button,
    checkbox,
    choice_buttons,
    file_button,
    fold,
    menu,
    number_field,
    select,
    slider,
    text_area,
    text_field,
)
from fitapp.views.kit.nodes import Node, data_table, error_note, h, hint, math, row
from fitapp.views.kit.scripts import script, to_json
from fitapp.views.kit.watching import watch_in_tab

__all__ = [
    "FILLING",
    "HtmlView",
    "Node",
    "button",
    "checkbox",
    "choice_buttons",
    "data_table",
    "error_note",
    "file_button",
    "fold",
    "h",
    "hint",
    "math",
    "menu",
    "number_field",
    "row",
    "script",
    "select",
    "slider",
    "text_area",
    "text_field",
    "to_json",
    "watch_in_tab",
]
