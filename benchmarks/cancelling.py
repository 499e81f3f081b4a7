"""The longest that each kind of long work goes without asking whether it is cancelled.

Name some to run them alone.
"""

import io
import sys
import time
import traceback

import numpy as np
import pandas as pd

import engine
from engine.cancelling import CancelScope
from fitapp.files.export import export
from fitapp.fitting import fit_setup
from fitapp.reading import read_table
from fitapp.setups import Setup
from fitapp.table import Table

WATCHED_SECONDS = 4
ORAL = "dG/dt = -ka*G; dA/dt = ka*G - ke*A; G(0) = 100*F; A(0) = 0; y = A/V"
ORAL_TRUTH = {"ka": 1.2, "ke": 0.2, "F": 0.8, "V": 10}
DECAY, DECAY_TRUTH = "y = A*exp(-k*x) + c", {"A": 5, "k": 0.4, "c": 1}
VOIGT, VOIGT_TRUTH = "y = A*voigt(x - m, s, g)", {"A": 5, "m": 4, "s": 0.5, "g": 0.3}


def decay(rows):
    return engine.simulate(DECAY, DECAY_TRUTH, points=rows, noise=0.1)


def redundant_system():
    result = engine.fit(ORAL, engine.simulate(ORAL, ORAL_TRUTH, noise=0.1), ORAL_TRUTH)
    return lambda: result.confint(method="bootstrap")


def long_chain():
    rates = (f"dA{i}/dt = k{i - 1}*A{i - 1} - k{i}*A{i}; A{i}(0) = 0" for i in range(2, 51))
    text = "; ".join(["dA1/dt = -k1*A1; A1(0) = 1", *rates, "y = A50"])
    table = engine.simulate(text, {f"k{i}": 1 + i / 50 for i in range(1, 51)}, points=80, x_range=(0, 60))
    return lambda: engine.fit(text, table)


def long_table():
    table = decay(2_000_000)
    return lambda: engine.diagnose(engine.fit(DECAY, table, loss="huber"))


def errors_in_x():
    table = engine.simulate(VOIGT, VOIGT_TRUTH, points=100_000, noise=0.1)
    return lambda: engine.fit(VOIGT, table, VOIGT_TRUTH, sigma=0.1, sigma_x=0.1)


def many_groups():
    table = pd.concat([decay(12).assign(group=number) for number in range(333)])
    return lambda: engine.fit(DECAY, table, DECAY_TRUTH, by="group", shared=["k"]).summary()


def slow_function():
    def model(x, a, k, c):
        sum(range(1_000_000))
        return a * np.exp(-k * x) + c

    return lambda: engine.fit(model, decay(30), (4, 1, 0)).confint(method="profile")


def reading(line):
    def prepare():
        content = "x,y,note\n" + "".join(line(row) for row in range(500_000))
        return lambda: read_table(content.encode())

    return prepare


def reading_a_workbook():
    decay(100_000).to_excel(file := io.BytesIO(), engine="xlsxwriter", index=False)
    return lambda: read_table(file.getvalue())


def exporting(kind, rows):
    def prepare():
        table, setup = Table(decay(rows), "decay"), Setup(formula=DECAY, x="x", y="y", start=DECAY_TRUTH)
        result = fit_setup(table, setup)
        return lambda: export(kind, table, setup, result)

    return prepare


WORK = {
    "bootstrap-of-a-redundant-system": redundant_system,
    "search-on-50-states": long_chain,
    "2-million-rows": long_table,
    "errors-in-x": errors_in_x,
    "667-parameters": many_groups,
    "slow-function": slow_function,
    "reading-plain-text": reading(lambda row: f"{row},{row / 7},a\n"),
    "reading-ragged-text": reading(lambda row: f"{row},{row / 7}{',a' if row % 3 else ''}\n"),
    "reading-time-stamps": reading(lambda row: f"2024-03-01 {row % 24}:{row % 60:02}:00,{row / 7} mV,a\n"),
    "reading-a-workbook": reading_a_workbook,
    "export-gif": exporting("gif", 30),
    "export-html": exporting("html", 200_000),
    "export-png": exporting("png", 200_000),
    "export-xlsx": exporting("xlsx", 200_000),
}


def longest_silence(work):
    """In seconds of this thread's processor time, and the functions that asked at its end."""
    began = last = time.thread_time()
    longest, place = 0.0, ""

    def cancelled():
        nonlocal last, longest, place
        now = time.thread_time()
        if now - last > longest:
            names = [frame.f_code.co_name for frame, _ in traceback.walk_stack(sys._getframe(1))]
            longest, place = now - last, " < ".join(names[:5])
        last = now
        return now - began > WATCHED_SECONDS

    with CancelScope(cancelled):
        work()
    cancelled()
    return longest, place


def main():
    exporting("html", 30)()()  # loads the solver, SciPy and Matplotlib
    for name in sys.argv[1:] or WORK:
        seconds, place = longest_silence(WORK[name]())
        print(f"{name:34}{1000 * seconds:6.0f} ms   {place}", flush=True)


if __name__ == "__main__":
    main()
