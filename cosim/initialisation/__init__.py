"""The state at the start time: from rest, or the periodic steady state.

`start` is the entry. A steady start is `periodic_steady_state`, which finds a fixed point of the
`poincare_map`. Where there are `imported_fmus`, it may also run them until the plant has settled.
"""
