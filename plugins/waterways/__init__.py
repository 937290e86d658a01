"""Reservoirs, tanks, pipes and valves, which bring the water to the turbine and take it away."""
