"""What a change of orders would do, before it is made."""
