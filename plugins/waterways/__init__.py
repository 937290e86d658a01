"""What brings the water and takes it away."""
