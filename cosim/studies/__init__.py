"""Many runs of one scenario: sweeps, and the search for the values that do best."""
