"""The arithmetic of the basin map. Worker processes import it, so it knows nothing of the screen."""
