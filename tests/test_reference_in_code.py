"""The docstrings of the public interface: they cover it, and their examples run."""

import dataclasses
import doctest
import inspect
import re
from importlib import import_module, metadata, resources

import pytest

import engine
import fitapp
from engine.fitting.options import PROBLEM_OPTIONS, RESIDUAL_OPTIONS
from engine.stopping import Stopping

PACKAGES = ("engine", "engine.formula", "engine.kernel", "engine.methods", "fitapp", "fitapp.plots")
SHOWN_IN_MANUAL = {
    "engine.methods.base": ["Proposal"],
    "fitapp.files.export": ["export"],
    "fitapp.files.project": ["dump_project", "load_project"],
    "fitapp.fitting": ["fit_setup"],
}
# What the public functions return, or hand to a callback.
ANSWERS = {
    "engine.fitting.group_differences": ["Contrast", "GroupComparison"],
    "engine.fitting.linearized": ["LinearizedFit"],
    "engine.inference.bands": ["Bands"],
    "engine.inference.calibration": ["Calibration", "Crossing"],
    "engine.inference.derived": ["Derived"],
    "engine.inference.diagnostics.diagnose": ["Diagnostics"],
    "engine.inference.diagnostics.residual_tests": ["Finding"],
    "engine.inference.peaks": ["MeasuredPeak"],
    "engine.landscape.minima": ["Minima"],
    "engine.results.comparison": ["Comparison", "FTest", "Ranked"],
    "engine.solver.trace": ["Trace", "Trial"],
}


def objects(names_by_module):
    return {
        f"{module}.{name}": getattr(import_module(module), name)
        for module, names in names_by_module.items()
        for name in names
    }


EXPORTED = objects({name: import_module(name).__all__ for name in PACKAGES} | SHOWN_IN_MANUAL)
FUNCTIONS = {name: each for name, each in EXPORTED.items() if callable(each) and not inspect.isclass(each)}
FUNCTIONS["FitResult.confint"] = engine.FitResult.confint
CLASSES = {name: each for name, each in (EXPORTED | objects(ANSWERS)).items() if inspect.isclass(each)}


def described(subject, *sections):
    """The names that head the entries of these sections."""
    names = []
    for section in sections:
        for body in re.findall(rf"^{section}\n-+\n(.*?)(?:\n\n|\Z)", inspect.getdoc(subject), re.M | re.S):
            for head in re.findall(r"^\S.*", body, re.M):
                names += head.partition(" : ")[0].lstrip("*").split(", ")
    return names


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_parameter_and_its_example_runs(name):
    function = FUNCTIONS[name]
    parameters = set(inspect.signature(function).parameters) - {"self"}
    assert sorted(described(function, "Parameters")) == sorted(parameters)
    assert described(function, "Returns")
    names = dict(inspect.unwrap(function).__globals__)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(function), names, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_says_what_it_is(name):
    assert not vars(CLASSES[name])["__doc__"].startswith(f"{CLASSES[name].__name__}(")


@pytest.mark.parametrize("kind", [*objects(ANSWERS).values(), *engine.methods.METHODS.values()])
def test_each_field_of_an_answer_or_a_method_is_described(kind):
    fields = {field.name for field in dataclasses.fields(kind) if not field.name.startswith("_")}
    assert set(described(kind, "Attributes", "Parameters")) == fields


def test_each_member_of_a_result_says_what_it_is():
    members = {name: getattr(engine.FitResult, name) for name in dir(engine.FitResult) if name[0] != "_"}
    undescribed = {name for name, member in members.items() if not getattr(member, "__doc__", None)}
    assert undescribed <= set(described(engine.FitResult, "Attributes"))


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (engine.fit, PROBLEM_OPTIONS),
        (engine.sweep, PROBLEM_OPTIONS),
        (engine.least_squares, RESIDUAL_OPTIONS),
    ],
)
def test_the_signature_spells_out_every_option(function, options):
    parameters = inspect.signature(function).parameters
    assert {*options, *vars(Stopping())} <= set(parameters)
    assert all(each.kind is not each.VAR_KEYWORD for each in parameters.values())


@pytest.mark.parametrize("package", [engine, fitapp])
def test_a_package_has_its_version_and_says_that_it_is_typed(package):
    assert package.__version__ == metadata.version("fitapp")
    assert (resources.files(package) / "py.typed").is_file()
