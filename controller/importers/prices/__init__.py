"""Reading prices over time: the clean form, and markets' exports as they are downloaded."""
