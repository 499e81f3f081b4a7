"""The worked examples that ship with the app, each with its model and start."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

from fitapp.setups import MethodChoice, Setup, Source, View
from fitapp.table import Table

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the data inside the package; a checkout holds it beside the package.
FOLDER = next(path for path in (_PACKAGE / "sample_data", _PACKAGE.parent / "sample_data") if path.is_dir())
FIRST_SAMPLE = "michaelis_menten"


@dataclass(frozen=True)
class Sample:
    title: str
    setup: Setup


SAMPLES = {
    "michaelis_menten": Sample(
        "Michaelis-Menten, 18 points",
        Setup(
            x="x",
            y="y",
            formula="y = b1*x/(b2 + x)",
            start={"b1": 35, "b2": 2},
            method=MethodChoice(name="gn"),
            view=View(ranges={"b1": (25, 70), "b2": (-0.4, 4)}),
        ),
    ),
    "enzyme": Sample(
        "Enzyme rates, 7 points",
        Setup(
            x="substrate",
            y="rate",
            formula="rate = Vmax*substrate/(Km + substrate)",
            start={"Vmax": 1, "Km": 1},
            method=MethodChoice(name="gn"),
            view=View(ranges={"Vmax": (0, 1.3), "Km": (0, 3)}),
        ),
    ),
    "hamlet_zipf": Sample(
        "Word frequencies in Hamlet",
        Setup(
            x="rank",
            y="frequency",
            formula="frequency = K*rank^alpha",
            start={"K": 0.09, "alpha": -1.4},
            view=View(ranges={"K": (0, 0.1), "alpha": (-1.6, 0.1)}),
        ),
    ),
    "sine": Sample(
        "Sine wave, many minima",
        Setup(
            x="x",
            y="y",
            formula="y = sin(theta*x)",
            start={"theta": 0},
            method=MethodChoice(name="gn"),
            view=View(ranges={"theta": (-4, 16)}),
        ),
    ),
    "chlorine": Sample(
        "Chlorine decay, with bounds",
        Setup(
            x="weeks",
            y="chlorine",
            formula="chlorine = a + (0.49 - a)*exp(-k*(weeks - 8))",
            start={"a": 0.30, "k": 0.02},
            bounds={"a": (0, None), "k": (0, None)},
            view=View(ranges={"a": (0.26, 0.46), "k": (-0.02, 0.22)}),
        ),
    ),
    "logistic": Sample(
        "Proportions, two predictors",
        Setup(
            x="x1",
            y="y",
            formula="y = 1/(1 + exp(-(b0 + b1*x1 + b2*x2)))",
            start={"b0": 3, "b1": 2, "b2": 1},
        ),
    ),
    "predator_prey": Sample(
        "Predator and prey, differential equations",
        Setup(
            x="year",
            y="hares",
            system_y=("hares", "lynx"),
            formula="dH/dt = a*H*(1 - L/20)\ndL/dt = c*L*(H/40 - 1)\n"
            "H(0) = 30\nL(0) = 6\nhares = H\nlynx = L",
            start={"a": 0.8, "c": 0.7},
            view=View(ranges={"a": (0.05, 1.3), "c": (0.3, 2)}),
        ),
    ),
}


# From the textbook's start, which lessons use, GN and LM take the same path. From this one they part.
_COMPARISON = {
    "start": {"b1": 44, "b2": 3.1},
    "method": MethodChoice(name="lm"),
    "view": {"ranges": {"b1": (22, 66), "b2": (-1.3, 3.7)}},
}


def open_comparison(name: str = FIRST_SAMPLE) -> tuple[Table, Setup]:
    """A sample as the app opens it: with both Gauss-Newton and LM switched on."""
    table, setup = open_sample(name)
    if name == FIRST_SAMPLE:
        setup = setup.changed(**_COMPARISON)
    rival = MethodChoice(name="gn" if setup.method.name == "lm" else "lm")
    return table, setup.changed(race={"rivals": (rival,)})


@cache
def open_sample(name: str) -> tuple[Table, Setup]:
    """Both parts are immutable, so every visitor can be given the same ones."""
    frame = pd.read_csv(FOLDER / f"{name}.csv", keep_default_na=False)
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("number").columns, float))
    return Table(frame, name=f"{name}.csv"), SAMPLES[name].setup.changed(source=Source(sample=name))
