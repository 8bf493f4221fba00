"""What a change of orders or of settings would do, before it is made."""
