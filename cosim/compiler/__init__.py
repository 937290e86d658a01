"""Compile a model's DAE to an FMU that the master can step.

- `initialisation` adds what the model does differently before the run begins.
- `companion` discretises the equations by BDF2, and solves them with `elimination`.
- `memory_layout` places every value in one array.
- `codegen` and `model_description` write the C and the XML.
- `build` compiles that C with the hand-written runtime in `c/`, or finds the FMU in the cache.
"""
