"""A boiler's model from its log."""
