"""What the plant is: its file, and the models of its boilers."""
