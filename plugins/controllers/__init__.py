"""Regulators and protection."""
