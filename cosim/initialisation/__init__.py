"""The state at the start time: from rest, or the periodic steady state."""
