"""C headers that more than one of cosim's libraries include."""
