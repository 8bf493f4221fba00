"""Steam demand over time, and the files that hold it."""
