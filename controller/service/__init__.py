"""The decision core on a real clock and real sockets."""
