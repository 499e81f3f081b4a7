"""What the plots show, as plain arrays, for the screen and for exports alike."""
