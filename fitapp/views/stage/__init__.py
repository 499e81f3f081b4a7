"""The plots that the player animates, the player itself, and the bars and layers of the plots."""
