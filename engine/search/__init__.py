"""Finding a start where none is given, and rescuing a run that failed."""
