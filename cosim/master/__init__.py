"""The master plans in Python and steps in C. `Simulation` is the way in."""
