"""The second stage: which boilers should run."""
