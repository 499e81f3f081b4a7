"""Calls the model of a run, whichever kind it is."""

from engine.jit import call, compiled
from engine.kernel.polling import note_work
from engine.kernel.run import Run


@compiled
def evaluate_model(run: Run) -> None:
    """f on the present block."""
    note_work(run.polling, run.block.width * run.model.work_per_row)
    call(run.model.values, run)
