"""The frozen values that pass between the stages, and that the cycle publishes."""
