"""The compiled code's cache, and stopping a run that is in machine code."""

import ctypes
import ctypes.util
import os
import re
import signal
import subprocess
import sys
import threading
from importlib import metadata
from pathlib import Path

import llvmlite.binding as llvm
import numpy as np
import pytest

import engine
from engine.jit import library
from engine.kernel.stepping import trials

ROOT = Path(__file__).parents[2]
FIT = "import engine; print(engine.fit('y = a*x', {'x': [1, 2], 'y': [2, 4]}, {'a': 1}, 'gn').params)"
X = np.linspace(0, 1, 20_000)
ENDLESS = {
    "model": "y = a*exp(k*x)",
    "table": {"x": X, "y": np.exp(X)},
    "start": (3, 3),
    "method": engine.DampedGaussNewton(fraction=1e-7),
    "max_iterations": 1_000_000,
}


def python(code, **environment):
    command, pipes = [sys.executable, "-c", code], {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=ROOT, env=os.environ | environment, text=True, **pipes)


def test_two_first_fits_at_once_say_so_and_leave_one_cache_for_the_next(tmp_path):
    first = [python(FIT, FITAPP_CACHE=str(tmp_path)) for _ in range(2)]
    for output, notice in (process.communicate() for process in first):
        assert output.strip() == "{'a': 2.0}" and "happens once" in notice
    assert len(list(tmp_path.glob("solver*"))) == 1
    later = python(f"{FIT}; import sys; print('numba' in sys.modules)", FITAPP_CACHE=str(tmp_path))
    assert later.communicate() == ("{'a': 2.0}\nFalse\n", "")


@pytest.mark.parametrize(
    "work",
    [
        "fit(FORMULA, table)",
        "fit(FORMULA, table, method='lm', max_seconds=100)",
        "sweep(FORMULA, table, {'Vmax': [1, 2], 'Km': 1}, max_seconds=100)",
    ],
)
def test_no_clock_runs_while_the_solver_is_compiled(work):
    code = f"""
import time, numpy, pandas, engine
from engine.jit import library
real_clock, real_load = time.monotonic, library._machine_code
def an_hour_later():
    time.monotonic = lambda: real_clock() + 3600
    return real_load()
library._machine_code = an_hour_later
FORMULA, table = "rate = Vmax*substrate/(Km + substrate)", pandas.read_csv("sample_data/enzyme.csv")
result = engine.{work}
print(numpy.all(result.converged), getattr(result, "warnings", []), time.monotonic is not real_clock)
"""
    assert python(code).communicate() == ("True [] True\n", "")


@pytest.mark.parametrize("package", ["numba", "llvmlite"])
def test_a_solver_that_cannot_be_compiled_says_why_and_runs_as_plain_python(package, tmp_path):
    (tmp_path / f"{package}.py").write_text("raise OSError('wrong processor')", encoding="utf-8")
    process = python(FIT, FITAPP_CACHE=str(tmp_path / "cache"), PYTHONPATH=str(tmp_path))
    output, notice = process.communicate()
    assert output.strip() == "{'a': 2.0}"
    assert "plain Python" in notice.splitlines()[-1] and "wrong processor" in notice.splitlines()[-1]


def test_every_function_of_the_c_library_that_the_solver_calls_is_bound_to_pythons_own():
    runtime = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else ctypes.util.find_library("m"))
    words = {each.decode() for each in re.findall(rb"(?<=\0)[a-z][a-z0-9]{2,}(?=\0)", library._cached())}
    # A compiler calls sincos only where the library has it.
    called = {word for word in words if hasattr(runtime, word) and not word.startswith("mem")} - {"sincos"}
    assert called and called <= set(library.C_FUNCTIONS)
    if sys.platform != "win32":  # where loading has done it
        library._bind_to(runtime)
    for name in ("exp", "log", "pow"):
        assert llvm.address_of_symbol(name) == ctypes.cast(runtime[name], ctypes.c_void_p).value


def test_importing_and_help_do_not_compile(tmp_path):
    code = "import engine, sys; from fitapp.cli import main; sys.argv[1:] = ['--help']; main()"
    output, notice = python(code, FITAPP_CACHE=str(tmp_path)).communicate()
    assert "fit" in output and notice == "" and not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_written_is_passed_over(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setattr(library, "_folders", lambda: [tmp_path / "file" / "cache", tmp_path / "other"])
    assert library._kept(b"code") == library._cached() == b"code"
    monkeypatch.setattr(library, "_folders", lambda: [tmp_path / "file" / "cache"])
    assert library._kept(b"code") == b"code" and "FITAPP_CACHE" in capsys.readouterr().err


def test_a_damaged_cache_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setenv("FITAPP_CACHE", str(tmp_path))
    library._kept(b"machine code")
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-1])
    assert library._cached() is None


@pytest.mark.parametrize("edited", ["vectors.py", "run.py", "integration.py", "lowering.py", "dogleg.py"])
def test_an_upgrade_of_any_compiled_file_gets_a_cache_of_its_own(edited, monkeypatch):
    read = Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b"#" * (path.name == edited))
    upgraded = library._file_name.__wrapped__()
    monkeypatch.undo()
    assert upgraded != library._file_name.__wrapped__()


@pytest.mark.parametrize("package", ["numba", "llvmlite"])
def test_so_does_another_version_of_a_compiler(package, monkeypatch):
    before, version = library._file_name.__wrapped__(), metadata.version
    monkeypatch.setattr(metadata, "version", lambda name: "0.1" if name == package else version(name))
    assert library._file_name.__wrapped__() != before


def test_so_does_a_constant_that_comes_from_another_file(monkeypatch):
    before = library._file_name.__wrapped__()
    monkeypatch.setattr(trials, "RUNNING", -2)
    assert library._file_name.__wrapped__() != before


def test_the_kernel_also_runs_as_plain_python():
    code = """
import engine, pandas
from engine.methods import METHODS
table = pandas.read_csv("sample_data/chlorine.csv")
for method in METHODS:
    result = engine.fit("chlorine = a + (0.49 - a)*exp(-k*(weeks - 8))", table, (0.385, 0.06), method,
        constraints=["a + k <= 0.45"], gradient_tolerance=1e-4)
    print(f"{result.sse:.5f}")
"""
    output, notice = python(code, NUMBA_DISABLE_JIT="1").communicate()
    assert (set(output.split()), notice) == ({"0.00564"}, "")


@pytest.mark.parametrize("fit", [engine.fit, engine.sweep])
def test_ctrl_c_stops_a_compiled_run(fit):
    arguments = dict(ENDLESS)
    if fit is engine.sweep:
        arguments["starts"] = {"a": np.full(50, arguments.pop("start")[0])}
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits none
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        fit(**arguments)
    assert engine.fit("y = a*exp(k*x)", ENDLESS["table"], (3, 3), "lm").converged


@pytest.mark.parametrize("where", ["model", "callback", "normalize"])
def test_an_error_in_the_callers_function_comes_out_as_it_is(where):
    calls = []

    def fail_later(*_):
        calls.append(1)
        if len(calls) == 2:
            raise LookupError("mine")

    def model(x, a, k):
        return (fail_later() if where == "model" else None) or a * np.exp(k * x)

    with pytest.raises(LookupError, match="mine"):
        engine.fit(model, ENDLESS["table"], (3, 3), "lm", **({} if where == "model" else {where: fail_later}))
