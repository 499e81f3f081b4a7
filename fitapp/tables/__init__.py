"""Making and changing tables, with no user interface."""
