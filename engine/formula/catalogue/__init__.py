"""The named models, and the rules that give them a start."""
