"""Where to look: plausible values for each parameter, on the scales of the data."""
