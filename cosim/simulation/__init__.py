"""A running plant. Every command and every Python call steps it through `Simulation`."""
