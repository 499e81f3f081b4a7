import pandas as pd
import pytest

import engine
from tests.conftest import ROOT


@pytest.fixture(scope="session")
def kinetics():
    return pd.read_csv(ROOT / "sample_data" / "michaelis_menten.csv")


@pytest.fixture(scope="session")
def example(kinetics):
    return engine.fit("y = b1*x/(b2 + x)", kinetics, {"b1": 35, "b2": 2})
