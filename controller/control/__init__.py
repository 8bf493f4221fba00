"""Stages of the decision core, each a function from frozen values to frozen values."""
