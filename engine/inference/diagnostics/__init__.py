"""Is the model right? Residuals for plotting, and tests of them."""
