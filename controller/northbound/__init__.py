"""What the plant's other systems are told: an OPC UA server for SCADA, and a webhook."""
