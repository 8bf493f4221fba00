"""Operators' settings: the values that they lay over the plant file's."""
