"""Turns the pages of a table that is too long to send whole."""

from collections.abc import Callable

from fitapp.views.kit.controls import button, number_field
from fitapp.views.kit.nodes import Node, row


def pager(noun: str, first: int, size: int, count: int, go_to: Callable[[int], None]) -> Node:
    """`go_to` is given a position from 0."""
    if count <= size:
        return None

    def go(position: int) -> None:
        go_to(min(max(position, 0), count - 1))

    return row(
        button("‹", lambda: go(first - size), aria_label=f"Earlier {noun.lower()}", disabled=not first),
        number_field(f"{noun} from", first + 1, lambda number: go(number - 1), whole=True),
        f"of {count:,}",
        button(
            "›", lambda: go(first + size), aria_label=f"Later {noun.lower()}", disabled=first + size >= count
        ),
        cls="wrap",
    )
