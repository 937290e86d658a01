"""From a scenario file to a validated `Plant`, or to every fault that the file has."""
