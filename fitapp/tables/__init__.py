"""Making and changing tables, with no user interface: samples, uploads, edits and word counts."""
