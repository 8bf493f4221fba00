"""The decision core. It does no I/O and reads no clock, so the service and studies share it."""
