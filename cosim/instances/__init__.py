"""Running components. `base.Instance` is the one interface that the master calls.

`compiled`, `python` and `imported` adapt the three kinds of component to it, and `factory` chooses
among them.
"""
