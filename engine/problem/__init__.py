"""What is to be minimised: a model, data, weights and constraints, checked and put in arrays."""

from engine.problem.groups import Groups
from engine.problem.losses import LOSSES
from engine.problem.problem import Problem

__all__ = ["LOSSES", "Groups", "Problem"]
