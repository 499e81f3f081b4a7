"""From options to a set-up."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, get_args

from pydantic import ValidationError

from engine import checks
from engine.errors import InputError
from engine.formula import CATALOGUE, Formula, parse_constraint, parse_formula
from engine.inference.bootstrap import checked_resampling
from engine.inference.levels import checked_level
from engine.methods import make_method
from engine.problem.groups import base_name
from engine.problem.losses import LOSSES
from fitapp.cli.options import values
from fitapp.cli.options.figure_flags import figure_changes
from fitapp.cli.options.flags import FigureFlags, MethodFlags, ModelFlags, ReportFlags, RowFlags
from fitapp.cli.options.replicate_flags import controls, excluded_cells, with_replicates
from fitapp.cli.terminal import say
from fitapp.fitting import columns_read, problem_of, stopping_of, system_columns
from fitapp.fitting.guesses import known_start, written_y
from fitapp.fitting.kept_fits import kept_from
from fitapp.fitting.report import INTERVAL_TITLES
from fitapp.pictures.log_axis import spans_decades
from fitapp.setups import MethodChoice, Setup, StopChoice
from fitapp.setups.method import MethodName
from fitapp.setups.report import MAX_KEPT
from fitapp.table import Table
from fitapp.tables.default_axes import default_axes
from fitapp.tables.editing import formula_of
from fitapp.tables.scatter_columns import ROW_OPTIONS, scatter_columns

UNSAVED = Setup(method=MethodChoice(name="auto"))
_BY_PARAMETER = ("start", "fixed", "bounds")


@dataclass(frozen=True)
class Choices:
    model: ModelFlags
    rows: RowFlags
    method: MethodFlags
    report: ReportFlags
    figure: FigureFlags = field(default_factory=FigureFlags)

    def general(self, saved: Setup | None) -> Setup:
        """A project's set-up or the default one, changed by every option that needs no table."""
        base = saved or UNSAVED
        model = self.model
        rows = self.rows
        y = _first(model.y)
        more_y = (model.y or [])[1:]
        changes = _given(
            x=model.x,
            y=y,
            more_y=tuple(more_y) if y else None,
            conditions={} if y else None,
            by=model.by,
            shared=tuple(map(values.parameter, values.items(model.shared))) or None,
            weights=rows.weights,
            sigma=rows.sigma,
            frequencies=rows.frequencies,
            variance=rows.variance,
            sigma_x=rows.sigma_x,
            relative_sigma_x=rows.relative_sigma_x,
            loss=rows.loss and _word(rows.loss.replace("-", "_"), "loss", ("linear", *LOSSES)),
            loss_scale=rows.loss_scale,
            derivatives=self.method.derivatives
            and _word(self.method.derivatives, "kind of derivatives", ("exact", "central")),
            start=base.start | values.named(model.start, "--start", "a=1,b=2", values.number),
            fixed=base.fixed | values.named(model.fixed, "--fixed", "a=1,b=2", values.number),
            bounds=base.bounds | values.named(model.bounds, "--bounds", "a=0:10,b=0:", values.bounds),
            constraints=(*base.constraints, *(model.constraint or ())),
            stopping=_given(**{name: getattr(self.method, name) for name in StopChoice.model_fields}),
            report=self._report(base),
            **figure_changes(self.figure, base.view),
        )
        try:
            setup = base.changed(**changes, method=self._method(base.method))
        except ValidationError as error:
            fault = error.errors()[0]
            name = next(part for part in reversed(fault["loc"]) if isinstance(part, str)).replace("_", "-")
            flag = {"derived": "derive", "width": "size", "height": "size"}.get(name, name)
            raise InputError(f"In --{flag}: {fault['msg']}.") from None
        values.row_ranges(rows.exclude)
        stopping_of(setup)
        if setup.report.intervals == "bootstrap":
            checked_resampling(setup.report.seed, setup.report.resamples, setup.report.level)
        if rows.loss_scale is not None and not setup.loss:
            raise InputError("--loss-scale needs --loss.")
        return setup

    def on(self, table: Table, saved: Setup | None) -> Setup:
        """The whole set-up. Several models all become its kept fits."""
        setup = self._with_models(table, self._with_data(table, self.general(saved)), saved)
        formula = _parsed(table, setup)
        for name in values.items(self.report.differs):
            checks.choice(values.parameter(name), "parameter to compare called", formula.parameters, "model")
        if saved is None and self.figure.log_x is None and len(formula.predictors) == 1:
            x = table.frame[formula.predictors[0]].to_numpy()
            setup = setup.changed(view={"log_x": x.dtype.kind == "f" and spans_decades(x)})
        return setup

    def _with_data(self, table: Table, setup: Setup) -> Setup:
        setup = with_replicates(table, setup, self.model)
        rows = self.rows
        for flag, given in (("--shared", self.model.shared), ("--differs", self.report.differs)):
            if given and not setup.grouped:
                raise InputError(f"{flag} needs groups. Give --by, or --y or --condition more than once.")
        setup = setup.changed(system_y=self._system_y(table, setup))
        setup = setup.changed(
            excluded=tuple(sorted({*setup.excluded, *values.rows_in(table, rows.exclude, "--exclude")})),
            excluded_cells=excluded_cells(table, setup, rows.exclude_cell),
            **controls(table, control=rows.control, blank=rows.blank),
        )
        spare = _spare_columns(table, setup)
        return setup.changed(x=spare[0]) if setup.conditions and not setup.x and len(spare) == 1 else setup

    def _system_y(self, table: Table, setup: Setup) -> tuple[str, ...]:
        """A model that cannot be read is refused later, with its reason."""
        formula = formula_of(table, setup.changed(formula=_first(self.model.model) or setup.formula))
        return system_columns(formula, setup)["system_y"] if formula else ()

    def _with_models(self, table: Table, setup: Setup, saved: Setup | None) -> Setup:
        models = self.model.model
        if not models:
            if not setup.formula:
                raise InputError('Give the model, as in --model "y = a*exp(-k*x)" or --model Hill.')
            self._check_columns([_parsed(table, setup)])
            return setup
        if len(models) > MAX_KEPT:
            raise InputError(f"At most {MAX_KEPT} models can be compared at once.")
        setups = [_with_model(table, setup, text) for text in models]
        formulas = [_parsed(table, each) for each in setups]
        self._check_columns(formulas)
        setups = [
            _without_strays(*pair, formulas, saved or UNSAVED) for pair in zip(setups, formulas, strict=True)
        ]
        setups = [_started(table, *pair) for pair in zip(setups, models, strict=True)]
        kept = tuple(kept_from(each, {}) for each in setups)
        return setups[0].changed(report={"kept": kept}) if len(kept) > 1 else setups[0]

    def _method(self, saved: MethodChoice) -> MethodChoice:
        name: Any = _word(self.method.method or saved.name, "method", get_args(MethodName))
        typed = values.named(
            self.method.settings,
            "--set",
            "fraction=0.01",
            values.setting,
            lambda key: key.strip().replace("-", "_"),
        )
        seed = _given(seed=self.report.seed if name == "auto" else None)
        settings = (saved.settings if name == saved.name else {}) | seed | typed
        make_method(name, settings)
        return MethodChoice(name=name, settings=settings)

    def _report(self, base: Setup) -> dict[str, Any]:
        flags = self.report
        saved = base.report
        places: list[float | dict[str, float]] = []
        for text in flags.y_at or ():
            if "=" in text:
                places.append(values.named([text], "--y-at", "t=1,c=2", values.number, str.strip))
            else:
                places += [values.number(item, "--y-at") for item in values.items([text])]
        return _given(
            level=None if flags.level is None else checked_level(flags.level),
            intervals=flags.intervals and _word(flags.intervals, "kind of interval", INTERVAL_TITLES),
            resamples=flags.resamples,
            seed=flags.seed,
            derived=(*saved.derived, *(flags.derive or ())),
            differs=tuple(
                dict.fromkeys([*saved.differs, *map(values.parameter, values.items(flags.differs))])
            ),
            y_at=(*saved.y_at, *places),
            x_at=(*saved.x_at, *(values.number(item, "--x-at") for item in values.items(flags.x_at))),
        )

    def _check_columns(self, formulas: list[Formula]) -> None:
        """An option that the formula overrules must not seem to have been obeyed."""
        x = self.model.x
        y = _first(self.model.y)
        if x and not any(x in formula.predictors for formula in formulas):
            raise InputError(f"--x is {x}, but the model does not use that column. Put it in the formula.")
        if y and not all(y in formula.response_columns for formula in formulas):
            raise InputError(f"--y is {y}, but the model fits another column. Put it on the left side.")


def used_columns(table: Table, setup: Setup) -> set[str]:
    return columns_read(table, _parsed(table, setup), setup)


def model_name(text: str) -> str | None:
    """The named model that is meant, whatever the case and the punctuation."""

    def letters(name: str) -> str:
        return name.casefold().translate(str.maketrans("", "", " -–_"))

    return next((name for name in CATALOGUE if letters(name) == letters(text)), None)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _first(texts: list[str] | None) -> str | None:
    return texts[0] if texts else None


def _word(text: str, kind: str, known: Iterable[str]) -> str:
    return checks.choice(text.lower(), kind, known, "method")


def _parsed(table: Table, setup: Setup) -> Formula:
    return parse_formula(setup.formula, table.columns, x=setup.x, y=setup.y)


def _with_model(table: Table, setup: Setup, text: str) -> Setup:
    if (name := model_name(text)) is None:
        words = text.replace("-", " ").split()
        if words and all(map(str.isalnum, words)) and {"x", *table.columns}.isdisjoint(words):
            close = difflib.get_close_matches(text[:100].capitalize(), CATALOGUE, 1)
            hint = f"Did you mean {close[0]}? " if close else ""
            raise InputError(
                f"There is no model called {text}. {hint}See `fitapp models`, or give a formula."
            )
        return setup.changed(formula=text)
    x, y = _axes(table, setup)
    setup = setup.changed(x=x, y=y)
    return setup.changed(formula=CATALOGUE[name].formula_for(x, written_y(table, setup), table.columns))


def _spare_columns(table: Table, setup: Setup) -> list[str]:
    """The columns that could be the x or y that was not given."""
    taken = {setup.x, setup.by, *setup.responses, *setup.control_columns}
    free = [name for name in table.numeric_columns if name not in taken]
    missing = [axis for axis in ("x", "y") if not getattr(setup, axis)]
    if len(free) <= len(missing) or len(table.numeric_columns) < 2:
        return free
    # A formula for the scatter may read an axis, as 1/rate does, or a column of its own, as 1/sd^2 does.
    usual = dict(zip(("x", "y"), default_axes(table), strict=True))
    likely = {axis: usual[axis] for axis in missing}
    read = set(scatter_columns(table.columns, setup.changed(**likely)))
    named = {getattr(setup, option) for option in ROW_OPTIONS}
    only_scatter = named | (read - set(likely.values()))
    spare = [name for name in free if name not in only_scatter]
    unread = [name for name in spare if name not in read]
    if len(spare) > len(unread) == len(missing):
        say(
            f"Warning: the formula for the scatter reads {checks.listed(sorted(read & set(spare)))}, so the "
            f"model is fitted to {checks.listed(unread)}. To choose other columns, give --x and --y.",
            err=True,
        )
        return unread
    return spare


def _axes(table: Table, setup: Setup) -> tuple[str, str]:
    """A named model's columns. They are never guessed among more than two."""
    for column in filter(None, (setup.x, setup.y, *setup.more_y)):
        checks.choice(column, "column", table.columns, "data")
    free = _spare_columns(table, setup)
    x, y = (given or (usual if usual in free else None) for given, usual in ((setup.x, "x"), (setup.y, "y")))
    free = [name for name in free if name not in (x, y)]
    if None in (x, y) and len(free) != (x, y).count(None):
        raise InputError(
            "Say which columns to fit, with --x and --y. "
            f"The columns of numbers are: {checks.listed(table.numeric_columns) or 'none'}."
        )
    return x or free[0], y or free[-1]


def _without_strays(setup: Setup, formula: Formula, formulas: list[Formula], saved: Setup) -> Setup:
    """Drop what concerns only another model. What concerns none stays, for the engine to refuse."""

    def stays(name: str, from_project: bool) -> bool:
        stem = base_name(name)
        elsewhere = from_project or any(stem in other.parameters for other in formulas)
        return stem in formula.parameters or not elsewhere

    def applies(text: str, to: Formula) -> bool:
        try:
            parse_constraint(text, to.parameters)
        except InputError:
            return False
        return True

    return setup.changed(
        **{
            field: {
                name: value
                for name, value in getattr(setup, field).items()
                if stays(name, name in getattr(saved, field))
            }
            for field in _BY_PARAMETER
        },
        shared=tuple(name for name in setup.shared if stays(name, name in saved.shared)),
        constraints=tuple(
            text
            for text in setup.constraints
            if applies(text, formula) or not any(applies(text, other) for other in formulas)
        ),
    )


def _started(table: Table, setup: Setup, model: str) -> Setup:
    """A named model estimates the starts that are not given."""
    if (name := model_name(model)) is None:
        return setup
    problem = problem_of(table, setup.changed(loss=None))
    # What was typed stays too, so that a misspelt name is still refused.
    return setup.changed(start=known_start(problem, setup, name) | setup.start)
