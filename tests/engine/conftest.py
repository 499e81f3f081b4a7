from pathlib import Path

import pandas as pd
import pytest

SAMPLES = Path(__file__).parents[2] / "sample_data"


@pytest.fixture(scope="session")
def samples():
    return {path.stem: pd.read_csv(path) for path in SAMPLES.glob("*.csv")}
