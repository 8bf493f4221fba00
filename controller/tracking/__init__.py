"""The medium layer: a tube MPC sets the total steam, and economic dispatch splits it."""
