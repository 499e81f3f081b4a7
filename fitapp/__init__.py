"""The fitapp application: screen, files and command line."""
