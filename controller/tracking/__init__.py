"""The medium layer: a tube MPC sets the total steam, and a share-out splits it."""
