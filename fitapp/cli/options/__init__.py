"""The flags of the commands, and what they make of a set-up."""
