"""Opening and driving FMUs: our own as an `Instance`, and those of other tools as a `Guest`."""
