"""The report of a fit: its contents as data, their rounding, and their layout as text or HTML."""
