"""Reruns a moment of a phasor run as waveforms, from the state that the phasor run has there.

- `plant` gives the waveform plant that starts at the moment.
- `waves` turns the phasor run's last states into the instantaneous value of each quantity.
- `driving` brings each waveform model to its state at the moment, by driving it with those.

`simulation/rerun.py` steps the phasor run, and hands its engine over to the waveform plant.
"""
