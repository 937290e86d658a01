"""What turns with the turbine and the generator."""
