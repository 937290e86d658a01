"""The consumers' electrical loads."""
