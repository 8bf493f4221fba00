"""What the plant made and burnt, as a page, CSV and JSON."""
