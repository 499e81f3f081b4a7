"""The cost of compiling and of loading the solver, beside the same functions under plain `numba.njit`."""

import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import psutil

LOAD = "import engine; from engine.solver.computer import prepare_solver; prepare_solver()"
# The least that Numba's own cache can cost a new process: one function that does nothing.
CACHED_BY_NUMBA = "import engine, numba\n\n@numba.njit(cache=True)\ndef one():\n    return 1\n\none()\n"


def compile_with_njit():
    """Each function becomes a dispatcher, which Numba links into each of its callers and optimises there."""
    import numba
    from numba.extending import typeof_impl

    import engine  # noqa: F401 (declares the functions)
    from engine.jit import build, library, lowering
    from engine.jit.functions import Compiled

    @cache
    def dispatcher(function):
        return numba.njit(lowering.signature_of(function.source), **build.NUMBA_OPTIONS)(function.source)

    typeof_impl.register(Compiled)(lambda function, _: numba.typeof(dispatcher(function)))
    for function in library.FUNCTIONS:
        dispatcher(function)


def processor_seconds(*arguments, **environment):
    before = sum(psutil.Process().cpu_times()[2:4])
    subprocess.run([sys.executable, *arguments], env=os.environ | environment, check=True)
    return sum(psutil.Process().cpu_times()[2:4]) - before


def main():
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "cached.py")
        script.write_text(CACHED_BY_NUMBA, encoding="utf-8")
        processor_seconds(script)
        seconds = {
            "compiling, fitapp": processor_seconds("-c", LOAD, FITAPP_CACHE=folder),
            "compiling, njit": processor_seconds("-m", "benchmarks.compiling", "njit"),
            "a later process, fitapp": processor_seconds("-c", LOAD, FITAPP_CACHE=folder),
            "a later process, njit": processor_seconds(script),
        }
    for name, value in seconds.items():
        print(f"{name:26}{value:7.2f} s of the processor")


if __name__ == "__main__":
    if sys.argv[1:] == ["njit"]:
        compile_with_njit()
    else:
        main()
