"""Linear algebra on the small dense matrices of a step."""
