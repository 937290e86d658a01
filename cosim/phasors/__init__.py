"""Derives the phasor form of a model from the model's own equations.

- `samples` replaces each sampled lag by its continuous limit.
- `symmetry` finds which variables alternate, and which of them share a frequency.
- `harmonics` evaluates expressions as a mean, a fundamental and a second harmonic.
- `form` puts these together, and gives a DAE whose unknowns are those harmonics.
"""
