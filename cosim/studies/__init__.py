"""Studies, which run one scenario many times: parameter sweeps and tuning."""
