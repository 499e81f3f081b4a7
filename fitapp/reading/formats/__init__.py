"""From bytes to rows of cells, for each file format. Nothing here decides which rows are data."""
