"""Runs a server's command, and says at its end how the process differs from one that never served fitapp.

Its first argument is the module whose `main` to run. A job that cannot be cancelled is under way throughout.
"""

import atexit
import gc
import importlib
import inspect
import json
import logging
import signal
import sys
import time

from bokeh.settings import settings

from fitapp.background.jobs import HEAVY

LIBRARIES = ("bokeh", "panel", "param", "tornado", "holoviews")


def replaced_functions():
    """The attributes of the libraries' modules and classes that this project wrote."""
    found = set()
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] not in LIBRARIES:
            continue
        classes = [each for each in vars(module).values() if inspect.isclass(each)]
        for owner in (module, *classes):
            for attribute, value in vars(owner).items():
                function = value.fget if isinstance(value, property) else value
                home = getattr(function, "__module__", "") if inspect.isroutine(function) else ""
                if str(home).startswith(("fitapp", "engine")):
                    found.add(f"{owner.__name__}.{attribute}")
    return sorted(found)


def process_settings():
    return {
        "thresholds": gc.get_threshold(),
        "frozen": gc.get_freeze_count(),
        "callbacks": len(gc.callbacks),
        "switching": sys.getswitchinterval(),
        "filters": [len(logging.getLogger(name).filters) for name in ("asyncio", "bokeh.server.views.ws")],
    }


def report(before):
    changed = [name for name, value in process_settings().items() if value != before[name]]
    validates = settings.perform_document_validation()
    print("REPORT", json.dumps({"replaced": replaced_functions(), "validates": validates, "tuned": changed}))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job would ignore it
    main = importlib.import_module(sys.argv.pop(1)).main
    atexit.register(report, process_settings())
    HEAVY.submit(None, lambda: time.sleep(600))
    main()
