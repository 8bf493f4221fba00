"""Points and protocols: how readings reach the supervisor, and commands the boilers."""
