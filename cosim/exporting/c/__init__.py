"""The C that every exported FMU shares. `instance.h` says how its parts fit."""
