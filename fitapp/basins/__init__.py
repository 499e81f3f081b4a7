"""The arithmetic of the basin map. It knows nothing of the screen."""
