"""Models that fill a block with values and derivatives: a formula, or a Python function."""
