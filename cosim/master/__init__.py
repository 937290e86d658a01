"""The master algorithm: one communication step of all the instances, and the plan for it.

Python lays out the plan (`plan`, `schedule`, `ordering`, `algorithm_setup`), and the step loop in
`c/` follows it. `loop` makes the calls into C. Rollback is in `rollback.py` and `c/rollback.c`.
"""
