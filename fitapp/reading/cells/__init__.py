"""What one cell holds, judged alone: a number, a time, a unit, text or nothing."""
