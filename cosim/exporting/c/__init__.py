"""The C that every exported FMU shares. `instance.h` says how its files depend on one another."""
