"""Alarms for the person on call. `sender.py` runs it, and `post.py` makes each request."""
