"""The map page, and the local server behind it."""
