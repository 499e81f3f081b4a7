"""A formula's values and derivatives: by NumPy, as a tape for the kernel, and by SymPy for display."""
