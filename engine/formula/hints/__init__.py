"""Finds mistakes in a typed formula, and suggests what was meant."""
