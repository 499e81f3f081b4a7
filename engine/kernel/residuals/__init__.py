"""From a model's values to residuals and their Jacobian, under each error model."""
