"""A running plant. Every command and every Python call steps it through `simulation.Simulation`.

A `Simulation` drives an `Engine`, which is in this process or, through `worker_client`, in the
worker process that holds the imported FMUs. `run_to_end` uses one to make a whole run.
"""
