"""Reruns a moment of a phasor run as waveforms, from the state that the phasor run has there.

- `plant` gives the waveform plant that starts at the moment.
- `waves` turns the phasor run's last states into the instantaneous value of each quantity.
- `counterparts` finds what the two forms of a model have in common.
- `driving` gives one waveform model its state, by stepping it alone with those values.
- `ripple` adds the ripple and the harmonics that phasors leave out.
- `states` uses those two to give every model its state.

`simulation/rerun.py` steps the phasor run, and hands its engine over to the waveform plant.
"""
