"""OPC UA: a client for devices, and the server that the simulator and SCADA build on."""
