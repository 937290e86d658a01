"""Turbines."""
