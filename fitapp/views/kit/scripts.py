"""The JavaScript and CSS of components, and the JSON that is sent to them."""

import base64
import re
from functools import cache
from pathlib import Path
from typing import Any

import pydantic_core

VIEWS = Path(__file__).parent.parent
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w.]+)";\n', re.MULTILINE)


@cache
def script(name: str) -> str:
    """A module of views/js with the modules that it imports put before it.

    A component's script is loaded from a blob, where relative imports cannot be resolved.
    """
    sources: dict[str, str] = {}

    def add(file: str) -> None:
        if file not in sources:
            text = (VIEWS / "js" / file).read_text(encoding="utf-8")
            for imported in _IMPORT.findall(text):
                add(imported)
            sources[file] = _IMPORT.sub("", text)

    add(name)
    return "\n".join(sources.values())


@cache
def stylesheet(name: str) -> str:
    return (VIEWS / "css" / name).read_text(encoding="utf-8")


@cache
def maths_font() -> str:
    """A font face inside the page, so that it needs no route of its own on any kind of server."""
    font = base64.b64encode((VIEWS / "fonts" / "stix-two-math.woff").read_bytes()).decode()
    return f'@font-face {{ font-family: "fitapp maths"; src: url(data:font/woff;base64,{font}); }}'


def to_json(value: Any) -> str:
    """Arrays become lists, and numbers that are not finite become null."""
    return pydantic_core.to_json(value, inf_nan_mode="null", fallback=lambda array: array.tolist()).decode()
