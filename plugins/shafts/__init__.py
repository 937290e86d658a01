"""Flywheels, belts, drives and mechanical loads."""
