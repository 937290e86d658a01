"""Helpers that know nothing of simulation: the cache, files, units, graphs and the C compiler."""
