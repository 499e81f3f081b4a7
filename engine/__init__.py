"""Nonlinear least squares: the numerics behind fitapp."""
