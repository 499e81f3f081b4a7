"""Typer reads a command's options from its signature, so an argument made of many must be spread there."""

import functools
import inspect
from collections.abc import Callable
from typing import Any


def spread_argument(
    command: Callable[..., None], name: str, options: dict[str, tuple[Any, Any]], build: Callable[..., Any]
) -> Callable[..., None]:
    """Put `options`, each an annotation and a default, in place of an argument that `build` makes of them."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        arguments[name] = build(**{option: arguments.pop(option) for option in options})
        command(**arguments)

    own = inspect.signature(command).parameters
    parameters = list(own.values())
    place = list(own).index(name)
    parameters[place : place + 1] = [
        own[name].replace(name=option, annotation=annotation, default=default)
        for option, (annotation, default) in options.items()
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
