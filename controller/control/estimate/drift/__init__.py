"""Learning each boiler's fuel curve from its meters, over hours."""
