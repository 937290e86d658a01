"""Lines, breakers, capacitors, meters and the other parts of the electrical network."""
