"""Parameter sweeps: their cases, their stored runs, the summary and the report."""
