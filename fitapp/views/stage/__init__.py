"""The four plots that the player animates."""
