"""The simulated house behind real sockets, with a folder for each protocol."""
