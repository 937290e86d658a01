"""The C that every exported FMU shares. `core.h` says how its parts fit."""
