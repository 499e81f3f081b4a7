"""The search for a sum of peaks, which adds them one at a time."""
