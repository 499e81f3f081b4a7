"""From the text of a formula to tokens, lines and trees, and the names that they hold."""
