"""Peaks in a formula: found from its structure, measured from their curves, and moved by their parameters."""

from engine.peaks.peak import Peak
from engine.peaks.recognition import baseline_at, peak_names, peaks_of

__all__ = ["Peak", "baseline_at", "peak_names", "peaks_of"]
