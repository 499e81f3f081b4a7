"""The machine code of all compiled functions: found in the cache, or else built, and then loaded."""

import ctypes
import hashlib
import inspect
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

WITH_SETTINGS = "__with_settings"
COMPILING_NOTICE = "Compiling the solver for this computer. This happens once, and can take a minute."
FUNCTIONS: list[Any] = []
RECORDS: list[type] = []

# Each compiling process costs 200 MB and a second to start.
_MAX_PROCESSES = 4
_DIGEST_BYTES = 32
_LOCK_SECONDS = 120
# What machine code may call in the C library, besides copying memory.
C_FUNCTIONS = (
    *("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "pow", "sqrt", "erf", "erfc", "lgamma"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
    *("asinh", "acosh", "atanh", "floor", "ceil", "trunc", "fmod", "fma"),
)


@dataclass(frozen=True)
class _Loaded:
    machine_code: Any = None  # LLVM's execution engine, or None to run as plain Python
    failure: str = ""


_lock = threading.Lock()
_loaded: _Loaded | None = None


def declare(function: Any) -> None:
    FUNCTIONS.append(function)


def address_of(symbol: str) -> int:
    if address := int(load().machine_code.get_function_address(symbol)):
        return address
    raise LookupError(f"The compiled solver has no {symbol}.")


def is_interpreted() -> bool:
    return load().machine_code is None


def is_ready() -> bool:
    """Whether a fit can begin without waiting for the compiler."""
    if _loaded or _is_switched_off():
        return True
    try:
        return _cached() is not None
    except Exception:  # `load` will meet it too, and say why
        return False


def load() -> _Loaded:
    """The compiler runs in other processes, so only the threads that need its code wait for it."""
    global _loaded
    if _loaded is None:
        with _lock:
            _loaded = _loaded or _load()
    return _loaded


def _is_switched_off() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def _load() -> _Loaded:
    if _is_switched_off():
        return _Loaded()
    try:
        return _Loaded(_machine_code())
    except Exception as error:
        details = str(error).strip() or type(error).__name__
        failure = (
            "The solver could not be compiled, so it runs as plain Python, which is far slower. "
            f"The cause: {details.splitlines()[-1]}"
        )
        if "\n" in details:
            print(details, file=sys.stderr)
        print(failure, file=sys.stderr, flush=True)
        return _Loaded(failure=failure)


def _machine_code() -> Any:
    import llvmlite.binding as llvm  # slow to import

    code = _cached() or _build_once()
    if sys.platform == "win32":
        _bind_to(ctypes.CDLL("ucrtbase"))
    llvm.check_jit_execution()  # some systems forbid it, and would end the process
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _bind_to(runtime: ctypes.CDLL) -> None:
    """Windows holds several C libraries, and LLVM would take the old msvcrt's functions before Python's."""
    import llvmlite.binding as llvm

    for name in C_FUNCTIONS:
        llvm.add_symbol(name, ctypes.cast(runtime[name], ctypes.c_void_p).value)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # What code that is loaded into a running process needs, as Numba has it.
    placing = "default"
    if target.name.startswith("x86"):
        placing = "static"
    elif target.name.startswith("ppc"):
        placing = "pic"
    return target.create_target_machine(*_processor(), reloc=placing, codemodel="jitdefault", jit=True)


def _processor() -> tuple[str, str]:
    import llvmlite.binding as llvm

    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


@cache
def _file_name() -> str:
    """A hash of all that the code depends on, so that stale code can never be found."""
    from importlib import metadata  # slow to import

    compilers = metadata.version("numba"), metadata.version("llvmlite")
    setting = (compilers, sys.platform, _processor(), os.environ.get("NUMBA_BOUNDSCHECK"))
    digest = hashlib.sha256(repr(setting).encode())
    files = {*Path(__file__).parent.glob("*.py"), *(Path(inspect.getfile(kind)) for kind in RECORDS)}
    for function in sorted(FUNCTIONS, key=lambda each: each.symbol):
        code = function.source.__code__
        names = function.source.__globals__
        files.add(Path(code.co_filename))
        # Constants are compiled in, and may come from other files.
        digest.update(repr([names[name] for name in code.co_names if _is_constant(names.get(name))]).encode())
    for file in sorted(files):
        digest.update(file.read_bytes())
    return f"solver-{digest.hexdigest()[:24]}.o"


def _is_constant(value: object) -> bool:
    return isinstance(value, (int, float, tuple))


def _folders() -> list[Path]:
    """The user's own, and for a user who has none, the one beside this file."""
    chosen = os.environ.get("FITAPP_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    if chosen:
        return [Path(chosen)]
    return [platformdirs.user_cache_path("fitapp", appauthor=False), Path(__file__).with_name("__pycache__")]


def _cached() -> bytes | None:
    """A file that was damaged is passed over, since loading it could crash the process."""
    for folder in _folders():
        with suppress(OSError):
            content = (folder / _file_name()).read_bytes()
            if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
                return content[_DIGEST_BYTES:]
    return None


def _kept(code: bytes) -> bytes:
    """Written under another name first, so that no other process sees half of it."""
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            draft = folder / f"{_file_name()}.{os.urandom(8).hex()}"
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(folder / _file_name())
            return code
    print("The compiled solver cannot be kept. Set FITAPP_CACHE to a writable folder.", file=sys.stderr)
    return code


def _build_once() -> bytes:
    """Of several processes that begin together, one compiles and the rest wait."""
    from filelock import FileLock  # slow to import

    print(COMPILING_NOTICE, file=sys.stderr, flush=True)
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # without the lock, each compiles for itself
            stack.enter_context(FileLock(_folders()[0] / "compiling.lock", timeout=_LOCK_SECONDS))
        return _cached() or _kept(_build())


def _build() -> bytes:
    count = min(usable_cores(), _MAX_PROCESSES)
    with tempfile.TemporaryDirectory() as folder:
        parts = [f"{folder}/{number}.bc" for number in range(count)]
        output = Path(folder, "solver.o")
        _run_compilers([[part, "translate", str(number), str(count)] for number, part in enumerate(parts)])
        _run_compilers([[str(output), "link", *parts]])
        return output.read_bytes()


def _run_compilers(tasks: list[list[str]]) -> None:
    path = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
    environment = os.environ | {"PYTHONPATH": path, "NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0"}
    command = [sys.executable, "-P", "-m", "engine.jit.build"]
    with ExitStack() as stack:
        started = []
        for task in tasks:
            log = stack.enter_context(tempfile.TemporaryFile("w+", errors="replace"))
            process = subprocess.Popen([*command, *task], env=environment, stdout=log, stderr=log)
            stack.callback(process.wait)
            stack.callback(process.kill)  # after Ctrl+C
            started.append((process, log))
        for process, log in started:
            if process.wait():
                log.seek(0)
                raise RuntimeError(log.read()[-6000:].strip() or f"Exit status {process.returncode}")
