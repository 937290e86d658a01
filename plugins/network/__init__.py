"""What lies between the machines and the consumers."""
