"""Integrates a system y′ = f(t, y; θ), and its sensitivities s = ∂y/∂θ by s′ = (∂f/∂y)s + ∂f/∂θ.

The method is collocation at the eight Radau points (Radau IIA; Hairer and Wanner, Solving Ordinary
Differential Equations II, IV.8). It is stable however stiff the system, so nothing has to be detected or
chosen. Its eight stages are the processor's eight lanes, so one pass over the tape gives all their rates.
Each step leaves a polynomial of degree 8, from which the rows within it are read.
"""
