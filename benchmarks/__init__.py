"""Measurements that a sceptic can repeat. They are no part of the wheel."""
