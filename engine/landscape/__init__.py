"""SSE over many points: surfaces, sweeps over starts, distinct minima, and the geometry of a step."""
