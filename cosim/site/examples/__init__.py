"""Example sites, rivers and measurements."""
