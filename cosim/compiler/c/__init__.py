"""The runtime: the hand-written C with which every model is built."""
