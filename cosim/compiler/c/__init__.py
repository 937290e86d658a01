"""The hand-written C that every model is built with."""
