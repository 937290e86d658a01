"""A model as continuous differential-algebraic equations (a DAE), before any discretisation."""
