"""Standard errors, intervals, diagnostics and the comparison of models."""
