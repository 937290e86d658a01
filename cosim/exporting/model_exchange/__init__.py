"""One model as FMI for model exchange needs it: an ODE with discrete states and events.

- `graph` rewrites the nodes of expressions.
- `samples` turns the values that a model renews after each step into states and events.
- `indicators` freezes the comparisons between events, and gives the event indicators.
- `hybrid_ode` puts these together.
- `codegen` writes the result as C, which `../c/model_exchange.c` solves.
"""
