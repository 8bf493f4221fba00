"""What `Fieldbus` does for each device: polls, commands, heartbeats and turns on a link."""
