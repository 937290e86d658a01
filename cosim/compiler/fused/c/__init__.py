"""The C code of a fused FMU that differs from that of a single model."""
