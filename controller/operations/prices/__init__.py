"""The prices that the service has been given, by its price file and through the API."""
