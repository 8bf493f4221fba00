"""From a file's cells to a table of dated rows and named columns."""
