"""The web console and its API: who may see the desk and use it, and serving it over HTTP."""
