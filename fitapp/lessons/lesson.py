"""What a lesson holds, and the table and set-up of each of its steps."""

import math
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictInt, StringConstraints, ValidationError, field_validator, model_validator

from engine.errors import InputError
from fitapp.reading import read_table
from fitapp.setups import Setup, Source
from fitapp.setups.base import FrozenModel
from fitapp.table import Table
from fitapp.tables.samples import open_sample
from fitapp.tables.sources import table_of

FORMAT = 1
MAX_STEPS = 30

Line = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=150)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=1500)]
Changes = dict[str, Any]


class LessonStep(FrozenModel):
    """`correct` counts from 1. With a question, `answer_setup` and `player` wait for the answer."""

    text: Text = ""
    setup: Changes = Field(default={})
    question: Text = ""
    choices: tuple[Line, ...] = Field(default=(), max_length=6)
    correct: StrictInt | None = None
    answer: Text = ""
    answer_setup: Changes = Field(default={})
    player: Literal["play", "end"] | int = "play"

    @field_validator("player", mode="plain")
    @classmethod
    def _known_order(cls, player: Any) -> Any:
        if player not in ("play", "end") and not (type(player) is int and player >= 0):
            raise ValueError('write "play", "end" or the number of a trial, with 0 for the start')
        return player

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.text or self.question):
            raise ValueError("give it a text or a question")
        if self.question and not self.answer:
            raise ValueError("the question needs an answer")
        if not self.question and (self.answer or self.choices or self.answer_setup):
            raise ValueError("an answer, an answer_setup or choices need a question")
        if self.choices and self.correct not in range(1, len(self.choices) + 1):
            raise ValueError(f"set correct to the number of the right choice, from 1 to {len(self.choices)}")
        if self.correct is not None and not self.choices:
            raise ValueError("correct needs choices")
        return self


class Lesson(FrozenModel):
    format: Literal[1]
    title: Line
    table: str = ""  # the text of a data file
    setup: Changes = Field(default={})
    steps: tuple[LessonStep, ...] = Field(min_length=1, max_length=MAX_STEPS)

    def scene(self, number: int, answered: bool = False) -> tuple[Table, Setup]:
        """Every step begins from the lesson's set-up, unless it names a source of its own."""
        step = self.steps[number]
        layers = [step.setup] if "source" in step.setup else [self.setup, step.setup]
        table, setup = self._opened(with_changes(Setup(), {"source": layers[0].get("source", {})}).source)
        if "source" in step.answer_setup:
            raise InputError("answer_setup cannot change the source. Begin a new step.")
        for changes in [*layers, step.answer_setup if answered else {}]:
            setup = with_changes(setup, changes)
        return table, setup

    @cached_property
    def _tables(self) -> dict[str, Table]:
        return {}

    def _opened(self, source: Source) -> tuple[Table, Setup]:
        key = source.model_dump_json()
        if key not in self._tables:
            self._tables[key] = table_of(source) if source.reproducible else self._own_table()
        table = self._tables[key]
        simulation = source.simulation
        if source.sample:
            return open_sample(source.sample)
        if simulation:
            return table, Setup().changed(formula=simulation.formula, teaching={"truth": simulation.truth})
        return table, Setup()

    def _own_table(self) -> Table:
        if not self.table.strip():
            raise InputError(
                "there is no data. Give a table, setup.source.sample or setup.source.simulation."
            )
        reading = read_table(self.table, name=self.title)
        if reading.ambiguities or reading.bad_cells:
            raise InputError(
                "the table has cells that are not numbers or can be read two ways. "
                "Separate the columns with commas, and use a decimal point."
            )
        return reading.table


def with_changes(setup: Setup, changes: Changes) -> Setup:
    for name, value in changes.items():
        try:
            setup = setup.changed(**{name: _open_ended(value) if name == "bounds" else value})
        except ValidationError as error:
            raise InputError(validation_message(error, name)) from None
    return setup


def _open_ended(bounds: Any) -> Any:
    """TOML has no null, so a bound that is absent is written -inf or inf."""
    if not isinstance(bounds, dict):
        return bounds
    return {
        name: [None if pair[0] == -math.inf else pair[0], None if pair[1] == math.inf else pair[1]]
        if isinstance(pair, list) and len(pair) == 2
        else pair
        for name, pair in bounds.items()
    }


def validation_message(error: ValidationError, within: str = "") -> str:
    """The first fault, with the place where it is in the file's own words."""
    fault = error.errors()[0]
    path = list(fault["loc"])
    opening = ""
    if len(path) > 1 and path[0] == "steps" and isinstance(path[1], int):
        opening = f"Step {path[1] + 1}: "
        path = path[2:]
    if within and path[:1] != [within]:
        path.insert(0, within)
    key = ".".join(str(part)[:40] for part in path if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        return f"{opening}“{key}” is not a known key. Check its spelling, and which [section] it is under."
    if fault["type"] == "missing":
        return f"{opening}“{key}” is missing or incomplete."
    reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{opening}{key + ': ' if key else ''}{reason}."
