"""cosim against its peers. Run: python -m benchmarks.peers (Linux, with the `bench` extra)."""
