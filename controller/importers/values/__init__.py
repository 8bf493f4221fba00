"""From a table's columns to the readings of one quantity, with their unit."""
