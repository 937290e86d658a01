"""The shortcut that these tests add to `pytest.approx` accepts nothing that pytest would refuse."""

import itertools

import numpy as np
import pytest

from array_approx import PYTESTS_OWN, is_plainly_within

VALUES = [0, 5e-13, 2e-12, 1, True, 1 + 5e-7, 1 + 2e-6, 1.09, 1.11, 0.905, -1, np.inf, np.nan]


@pytest.mark.parametrize("relative", [None, 0, 0.1])
@pytest.mark.parametrize("absolute", [None, 0, 1e-9, 0.1])
def test_the_shortcut_agrees_with_pytest(relative, absolute):
    for found, wanted in itertools.product(VALUES, repeat=2):
        actual = np.array([wanted, found], float)
        for expected in (wanted, *(np.full(shape, wanted) for shape in (2, 1, (2, 1), ()))):
            approx = pytest.approx(expected, rel=relative, abs=absolute)
            accepted = bool(PYTESTS_OWN[type(approx)](approx, actual))
            is_plain = np.isfinite(wanted) and wanted is not True
            assert is_plainly_within(actual, approx) == (accepted and is_plain), (actual, approx)
