"""Simulated boilers: their physics, their own controllers, and servers for the point map."""
