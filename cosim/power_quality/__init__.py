"""Measures the quality of the supply during a run, and checks it against the limits."""
