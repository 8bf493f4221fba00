"""The published scheme and the baselines that the paper sets beside it, as parts of a strategy."""
