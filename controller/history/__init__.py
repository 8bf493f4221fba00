"""What the service has read, decided and suffered, in SQLite."""
