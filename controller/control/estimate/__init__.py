"""The first stage: from the readings to the state of the plant."""
