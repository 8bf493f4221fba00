"""The decision core. It does no I/O and reads no clock. Begin at `cycle.py`."""
