"""Running a method from one start or many, judging where it ended, and keeping its trace."""
