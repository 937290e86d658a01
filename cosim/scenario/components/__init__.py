"""The `[components.NAME]` tables, which name a model or an imported FMU."""
