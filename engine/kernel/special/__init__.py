"""Special functions that the C library lacks. They match `engine.formula.tree.special`."""
