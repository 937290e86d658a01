"""Reads a scenario and gives a validated `Plant`, or every error that the scenario has.

`load.load_plant` is the entry point, and `reader.py` reads the tables in order.
"""
