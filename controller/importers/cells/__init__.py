"""From a file to its cells, and what one cell can say: a date, a number or a unit."""
