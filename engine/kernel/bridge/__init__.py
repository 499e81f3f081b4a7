"""Python's way into compiled code: it prepares a `Run`, and copies results out of it."""
