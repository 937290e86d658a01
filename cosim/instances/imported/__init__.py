"""The adapter that gives an imported FMU, of any FMI version, the master's interface."""
