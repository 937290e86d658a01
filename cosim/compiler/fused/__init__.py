"""Compiles the DAEs of many components into one FMU, which solves them all together.

- `dae` turns a traced model into the plain lists that this package takes.
- `kernels` makes the generated functions of one DAE. Members with the same DAE share them.
- `system` numbers the unknowns of all the members, and lays out their memory.
- `codegen` writes that as C, for `c/stepper.c`.

Nothing here knows of phasors. A DAE may be a model's own, or its phasor form.
"""
