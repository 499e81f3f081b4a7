"""What would work here and fail on another computer."""

import ast
import re
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

ROOT = Path(__file__).parent.parent
SOURCE = ("engine", "fitapp")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
REQUIREMENTS = [Requirement(line) for line in PROJECT["dependencies"]]


def nodes(*folders):
    for folder in folders:
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                yield path, node


def imported_packages():
    modules = set()
    for _, node in nodes(*SOURCE):
        if isinstance(node, ast.Import):
            modules.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            modules.add(node.module)
    return {module.partition(".")[0] for module in modules} - {*sys.stdlib_module_names, *SOURCE}


def test_the_dependencies_are_the_packages_that_are_imported():
    providers = metadata.packages_distributions()
    required = imported_packages() - {"distributed"}  # the dask extra brings it
    needed = {canonicalize_name(providers[package][0]) for package in required}
    assert needed == {canonicalize_name(requirement.name) for requirement in REQUIREMENTS}


def allows_numba(version, platform, machine):
    computer = {"sys_platform": platform, "platform_machine": machine}
    return all(
        version in requirement.specifier
        for requirement in REQUIREMENTS
        if requirement.name == "numba" and (not requirement.marker or requirement.marker.evaluate(computer))
    )


@pytest.mark.parametrize("computer", [("linux", "x86_64"), ("win32", "AMD64"), ("darwin", "arm64")])
def test_numba_is_bounded_above(computer):
    assert allows_numba(Version("0.68.1"), *computer)
    assert not allows_numba(Version("0.69.0"), *computer)


def test_an_intel_mac_gets_the_last_numba_that_has_a_wheel_for_it():
    assert allows_numba(Version("0.62.1"), "darwin", "x86_64")
    assert not allows_numba(Version("0.63.0"), "darwin", "x86_64")


def uses_the_locales_encoding(call):
    if any(keyword.arg == "encoding" for keyword in call.keywords):
        return False
    name = getattr(call.func, "attr", None)
    if name == "open" and call.args:
        return re.fullmatch(r"'[rwax][t+]*'", ast.unparse(call.args[0])) is not None
    return (name, len(call.args)) in {("read_text", 0), ("write_text", 1)}


def test_text_files_are_read_and_written_with_an_encoding():
    assert [
        f"{path}:{node.lineno}"
        for path, node in nodes(*SOURCE, "tests", "benchmarks", "docs")
        if isinstance(node, ast.Call) and uses_the_locales_encoding(node)
    ] == []
