"""What follows from a minimum: covariance, intervals, bands, derived quantities and diagnostics."""
