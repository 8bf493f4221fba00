"""What state the plant is in: the steam balance."""
