"""Reading a million rows, beside pandas.read_csv on the same bytes."""

import io
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from fitapp.reading import read_table

ROWS = 1_000_000
REPEATS = 5


def best_time(work: Callable[[], object]) -> float:
    """Processor time, which counts every thread."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    rng = np.random.default_rng(0)
    full = pd.DataFrame(
        {"x": np.arange(ROWS) / 1000, "y": rng.normal(size=ROWS), "z": rng.lognormal(size=ROWS)}
    )
    short = full.round(4)
    stamps = pd.date_range("2024-03-04", periods=ROWS, freq="s")
    cases = {
        "clean, 17 digits": (full, {}),
        "clean, 4 decimals": (short, {}),
        "clean, two columns": (short[["x", "y"]], {}),
        "semicolons, decimal commas": (short, {"sep": ";", "decimal": ","}),
        "spaces": (short, {"sep": " "}),
        "1% missing, as NA": (short.assign(y=short.y.mask(rng.random(ROWS) < 0.01)), {}),
        "a text column": (short.assign(group=rng.choice(["wt", "ko"], ROWS)), {}),
        "time stamps": (short.assign(time=stamps), {}),
    }
    print(f"{'file':<28}{'MB':>5}{'fitapp':>9}{'pandas':>9}{'ratio':>7}  exact")
    for name, (frame, dialect) in cases.items():
        content = frame.to_csv(index=False, na_rep="NA", **dialect).encode()
        ours = best_time(partial(read_table, content))
        theirs = best_time(lambda: pd.read_csv(io.BytesIO(content), **dialect))  # noqa: B023
        numbers = frame.select_dtypes("float")
        exact = read_table(content).table.frame[numbers.columns].equals(numbers)
        print(
            f"{name:<28}{len(content) / 1e6:>5.0f}{ours:>8.2f}s{theirs:>8.2f}s{ours / theirs:>7.1f}  {exact}"
        )


if __name__ == "__main__":
    main()
