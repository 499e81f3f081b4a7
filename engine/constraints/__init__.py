"""Bounds and linear constraints: the feasible set, steps that stay in it, and multipliers."""
