"""The validated plant and the experiment on it, as plain data."""
