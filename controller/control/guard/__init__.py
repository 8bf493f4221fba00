"""The last stage, which every command passes. It knows limits, and nothing of costs."""
