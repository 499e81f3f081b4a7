import os
from pathlib import Path

import pytest
from hypothesis import settings

from engine.jit import library

ROOT = Path(__file__).parent.parent
REFERENCE = Path(os.environ.get("FITAPP_REFERENCE", ROOT.parent / "shared" / "reference"))

# On a desktop, Matplotlib would open a window for each figure that HoloViews draws.
os.environ["MPLBACKEND"] = "agg"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile once, before the parallel workers and their servers would each do it."""
    if not hasattr(session.config, "workerinput"):
        library.load()


@pytest.fixture(scope="session")
def reference():
    """Gives the path of a file or folder of published problems, or skips the test."""

    def path(name):
        if not (REFERENCE / name).exists():
            pytest.skip(f"no {name} among the reference problems: see docs/benchmarks.md")
        return REFERENCE / name

    return path


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    excused = "reference" in getattr(item, "fixturenames", ()) and not REFERENCE.is_dir()
    if report.skipped and os.environ.get("CI") and not excused:
        report.outcome = "failed"
        report.longrepr = f"No test may skip in CI: {report.longrepr}"
    return report
