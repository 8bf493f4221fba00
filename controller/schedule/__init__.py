"""The high layer: which boilers run in each step, by a mixed-integer program."""
