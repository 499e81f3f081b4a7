"""Sentences on what may make a fit untrustworthy. `general` gathers them all."""
