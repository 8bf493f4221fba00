"""The devices' points, served over OPC UA."""
