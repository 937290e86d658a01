"""Opening and driving FMUs, through FMPy."""
