"""Equations to C to an FMU: `structure`, then `kernels`, then `sources` and `toolchain`."""
