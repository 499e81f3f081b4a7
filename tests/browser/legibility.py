"""Finds text that is cut off, or that lies on other text."""

import time
from pathlib import Path

PHONE = {"width": 390, "height": 844, "has_touch": True, "is_mobile": True}
_FAULTS = Path(__file__).with_suffix(".js").read_text(encoding="utf-8").replace("export function", "function")


def text_faults(app):
    return app.page.evaluate(f"() => {{ {_FAULTS}; return textFaults(); }}")


def assert_legible(app, whole=None):
    """`whole` must be in view without scrolling. The page gets a moment to settle."""
    deadline = time.monotonic() + 5
    while (faults := text_faults(app) + _out_of_view(app, whole)) and time.monotonic() < deadline:
        app.page.wait_for_timeout(150)
    assert not faults, "\n".join(faults)


def _out_of_view(app, part):
    box = part and part.bounding_box()
    below = box and box["y"] + box["height"] > app.page.viewport_size["height"] + 1
    return [f"below the fold: {part.inner_text()}"] if below else []
