"""The compiled pieces that methods are written in. Those named here are public, for a method of one's own."""

from engine.kernel.run import Run
from engine.kernel.stepping.steps import damped_step, downhill_step, gauss_newton_step
from engine.kernel.stepping.trials import accept, running, try_step

__all__ = ["Run", "accept", "damped_step", "downhill_step", "gauss_newton_step", "running", "try_step"]
