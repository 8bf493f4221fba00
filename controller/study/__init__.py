"""The supervisor against the simulated plant, in virtual time."""
