"""Lets `pytest.approx` accept a long array in one pass, where pytest loops over it in Python.

The shortcut only ever accepts. Whatever it does not accept goes to pytest's own comparison.
"""

import numpy as np
import pytest

_KINDS = type(pytest.approx(0.0)), type(pytest.approx(np.zeros(1)))
PYTESTS_OWN = {kind: kind.__eq__ for kind in _KINDS}


def is_plainly_within(actual, approx):
    """Whether `actual` is an array of doubles, each within the tolerance of a finite value."""
    if type(actual) is not np.ndarray or actual.dtype != np.float64:
        return False
    expected = np.asarray(approx.expected)
    shape = actual.shape if isinstance(approx.expected, np.ndarray) else ()
    if expected.dtype not in (np.float64, np.int64) or expected.shape != shape:
        return False
    relative = approx.rel if approx.rel is not None else 1e-6 if approx.abs is None else 0
    absolute = approx.abs if approx.abs is not None else 1e-12
    if not (relative >= 0 and absolute >= 0 and np.isfinite(expected).all()):
        return False
    with np.errstate(all="ignore"):
        tolerance = np.maximum(relative * abs(expected), absolute)
        return bool((abs(expected - actual) <= tolerance).all())


def install():
    for kind, own in PYTESTS_OWN.items():
        kind.__eq__ = lambda self, x, own=own: is_plainly_within(x, self) or own(self, x)
