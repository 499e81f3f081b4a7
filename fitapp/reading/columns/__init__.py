"""From a column of cells to its values, with the choices that need the whole column to settle."""
