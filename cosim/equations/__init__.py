"""A model as differential-algebraic equations (a DAE), independent of any method of solving them.

- `variant` fixes the options that shape the equations, and lists the scalar variables.
- `tracing` runs the author's methods on symbols, and gives a `Trace`.
- `structure` eliminates the explicit equations, and matches the others with their unknowns.
- `causality` gives the DAE with one variable of each port as an input. An analysis of one model
  starts here.
- `index_reduction` turns that DAE into an ODE.

Discretisation, and everything that serves initialisation, is in `cosim.compiler`.
"""
