"""The boilers' own controllers: modes, burners, loops, and what they show."""
