"""Electrical machines."""
