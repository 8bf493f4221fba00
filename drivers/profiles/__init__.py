"""Device profiles: their format, their checks, and the points that they describe."""
