"""From times and readings to flows in kg/s, with their gaps."""
