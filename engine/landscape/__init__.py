"""SSE over many points: surfaces, sweeps over starts, and the search for a start."""
