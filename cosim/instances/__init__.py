"""Running components. Compiled models, imported FMUs and Python classes share one interface."""
