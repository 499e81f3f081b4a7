"""Conventions that the screen and the exports share: colours, captions, axis ranges and typed numbers."""
