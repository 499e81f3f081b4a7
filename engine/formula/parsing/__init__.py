"""The parsers of models, systems, constraints, derived quantities and weights."""
