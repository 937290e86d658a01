"""Tuning: the search for values that meet the limits, and fits to measurements."""
