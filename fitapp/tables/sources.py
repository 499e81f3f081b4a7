"""Rebuilds the tables that a link or a lesson can name: samples and simulations."""

from engine.checks import listed
from engine.errors import InputError
from engine.problem.simulation import simulate
from fitapp.setups.source import Source
from fitapp.table import Table
from fitapp.tables.samples import SAMPLES, open_sample

SIMULATED_NAME = "Simulated data"


def table_of(source: Source) -> Table:
    if source.simulation:
        settings = source.simulation.model_dump()
        frame = simulate(settings.pop("formula"), settings.pop("truth"), **settings)
        return Table(frame, name=SIMULATED_NAME)
    if source.sample is None:
        raise InputError("No data is named. Give a sample or a simulation.", topic="data")
    if source.sample not in SAMPLES:
        raise InputError(
            f"There is no sample called “{source.sample[:40]}”. The samples are {listed(SAMPLES, None)}.",
            topic="data",
        )
    return open_sample(source.sample)[0]
