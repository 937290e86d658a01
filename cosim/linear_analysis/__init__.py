"""Small-signal stability: the modes of a plant about its steady state, by Floquet's method."""
