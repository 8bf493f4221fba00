"""The web console and its API: who may see the plant and act on it, and serving it over HTTP."""
