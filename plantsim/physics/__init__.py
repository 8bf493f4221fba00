"""Water and steam, a boiler's vessel, and the common header."""
