"""FMI as a file format: archives, model descriptions and units. No binary is loaded here."""
