"""The C that only an export with inner FMUs has. `container_instance.c` lists its files."""
