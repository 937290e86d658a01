"""Turns the components of a plant that have equations into one fused FMU.

- `plant` chooses the members, and gives the plant as the master steps it.
- `members` joins their DAEs by the plant's nodes and signals.
- `frames` adds what phasors need: the frame that each electrical node turns with.
- `collapse` adds the warnings of states in which phasors cannot be trusted.
- `build` compiles the FMU, or finds it in the cache.
"""
