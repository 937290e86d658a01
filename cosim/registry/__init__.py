"""Finding models, master algorithms and examples, in plugins and in users' files."""
