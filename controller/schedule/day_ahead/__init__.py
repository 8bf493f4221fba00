"""The day plan: 36 hours in steps that lengthen, by dynamic programming.

It commands nothing itself. It tells each near plan, which is the MIP's, what it is worth to end
with a boiler on line or warm.
"""
