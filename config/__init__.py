"""Bundled plant files and demand."""
