"""Special functions that the C library lacks, one number at a time. They match `engine.formula.special`."""
