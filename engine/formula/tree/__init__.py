"""A formula as a tree and as a graph: its operations, its derivatives and its LaTeX."""
