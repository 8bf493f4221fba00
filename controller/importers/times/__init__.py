"""From a table's dates and times of day to Unix time."""
