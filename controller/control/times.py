"""The core's times are Unix seconds."""

NEVER_S = -1e12
"""So long ago that every wait since then is over."""
INSTANT_S = 1e-3
"""Times that are closer than this are the same."""
