"""The checks that state a network's claims."""

import numpy as np

from neuromorph.catalogue import near, ordered, within


def test_checks_can_fail():
    assert not within("", [1, np.nan], 0, 2, basis="own").passed
    assert not within("", [], 0, 2, basis="own").passed
    assert not within("", 3, high=2, basis="own").passed
    assert not near("", [1, 2.2], [1, 2], 0.05, basis="own").passed
    assert not ordered("", [3, 2, 2], "falling", basis="own").passed
