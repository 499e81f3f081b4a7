"""The machine code of all compiled functions: found in the cache, or else built, and then loaded."""

import hashlib
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

WITH_SETTINGS = "__with_settings"
NOTICE = "Compiling the solver for this computer. This happens once, and takes some seconds."
FUNCTIONS: list[Any] = []

# Each compiling process costs 200 MB and a second to start.
_MAX_PROCESSES = 4
_DIGEST_BYTES = 32
_LOCK_SECONDS = 120
_lock = threading.Lock()
_loaded: list[Any] = []


def declare(function: Any) -> None:
    FUNCTIONS.append(function)


def address_of(symbol: str) -> int:
    load()
    return int(_loaded[0].get_function_address(symbol))


def is_ready() -> bool:
    """Whether a fit can begin without waiting for the compiler."""
    return bool(_loaded) or _cached() is not None


def load() -> None:
    """The compiler runs in other processes, so only the threads that need its code wait for it."""
    with _lock:
        if _loaded:
            return
        import llvmlite.binding as llvm  # slow to import

        code = _cached() or _build_once()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        _loaded.append(engine)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # What code that is loaded into a running process needs, as Numba has it.
    placing = (
        "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    )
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
    import llvmlite

    setting = (llvmlite.__version__, sys.platform, _processor(), os.environ.get("NUMBA_BOUNDSCHECK"))
    digest = hashlib.sha256(repr(setting).encode())
    files = {*Path(__file__).parent.glob("*.py"), Path(__file__).parent.with_name("run.py")}
    for function in sorted(FUNCTIONS, key=lambda each: each.symbol):
        code, names = function.source.__code__, function.source.__globals__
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

    print(NOTICE, file=sys.stderr, flush=True)
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # without the lock, each compiles for itself
            stack.enter_context(FileLock(_folders()[0] / "compiling.lock", timeout=_LOCK_SECONDS))
        return _cached() or _kept(_build())


def _build() -> bytes:
    count = min(cores(), _MAX_PROCESSES)
    with tempfile.TemporaryDirectory() as folder:
        parts, output = [f"{folder}/{number}.bc" for number in range(count)], Path(folder, "solver.o")
        _run_compilers([[part, "translate", str(number), str(count)] for number, part in enumerate(parts)])
        _run_compilers([[str(output), "link", *parts]])
        return output.read_bytes()


def _run_compilers(tasks: list[list[str]]) -> None:
    path = os.pathsep.join([str(Path(__file__).parents[3]), *filter(None, sys.path)])
    environment = os.environ | {"PYTHONPATH": path, "NUMBA_OPT": "0", "NUMBA_LOOP_VECTORIZE": "0"}
    command = [sys.executable, "-P", "-m", "engine.kernel.machine.build"]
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
                raise RuntimeError(f"The solver could not be compiled:\n{log.read()[-6000:]}")
