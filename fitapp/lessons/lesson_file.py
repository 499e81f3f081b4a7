"""Reads a lesson file, and finds its mistakes before a class does."""

import tomllib
from collections.abc import Collection

from pydantic import ValidationError

from engine.checks import listed
from engine.errors import InputError
from engine.methods import make_method
from engine.problem.groups import base_name
from fitapp.fitting import problem_of, stopping_of
from fitapp.lessons.lesson import FORMAT, Lesson, validation_message
from fitapp.setups import Setup
from fitapp.table import Table

MAX_BYTES = 1_000_000


def read_lesson(content: bytes) -> Lesson:
    if len(content) > MAX_BYTES:
        raise InputError(f"A lesson may be {MAX_BYTES // 10**6} MB at most. Shorten its table.")
    try:
        utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        fields = tomllib.loads(content.decode("utf-16" if utf16 else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("A lesson is a text file. Save it with the encoding UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"A lesson is written in TOML, and this is not: {str(error)[:200]}.") from None
    version = fields.get("format")
    if type(version) is not int or version < 1:
        raise InputError(f"A lesson begins with the line: format = {FORMAT}")
    if version > FORMAT:
        raise InputError(f"This lesson is in a newer format than {FORMAT}. Update fitapp to open it.")
    try:
        return Lesson.model_validate(fields)
    except ValidationError as error:
        raise InputError(validation_message(error)) from None


def check_lesson(lesson: Lesson, layers: Collection[str]) -> None:
    """Set up every step. `layers` are the names that `view.layers` may hold."""
    for number, step in enumerate(lesson.steps):
        try:
            for answered in (False, True) if step.answer_setup else (False,):
                _check(*lesson.scene(number, answered), layers)
        except InputError as error:
            raise InputError(f"Step {number + 1}: {error}") from None


def _check(table: Table, setup: Setup, layers: Collection[str]) -> None:
    if not setup.formula:
        raise InputError("there is no model. Give setup.formula.")
    names = problem_of(table, setup).names
    stopping_of(setup)
    for choice in (setup.method, *setup.race.rivals):
        make_method(choice.name, choice.settings)
    known = {*names, *(base_name(name) for name in names)}
    for start in (setup.start, *setup.race.pinned):
        if start and not known.issuperset(start):
            stranger = min(set(start) - known)[:40]
            raise InputError(f"a start names {stranger}, but the parameters are {listed(names)}.")
    if strange := set(setup.view.layers).difference(layers):
        raise InputError(f"there is no layer “{min(strange)[:40]}”. The layers are {listed(layers, None)}.")
