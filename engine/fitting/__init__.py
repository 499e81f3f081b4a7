"""The boundary: checking what the caller gives, and `fit`, `least_squares` and the straight-line fit."""
