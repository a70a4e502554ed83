"""How many random groups lateral inhibition can keep apart.

Each of the cells is in each group with the chance `membership`, and gets input with the chance
`driven`. The driven members of one group are active. An error is another driven cell that none of
them inhibits.
"""

from __future__ import annotations

import numpy as np
from scipy import stats

from neuromorph.values import require, scalar, whole


def group_error_bound(cells: int, stored: int, membership: float, driven: float = 1.0) -> float:
    """Return the expected number of intruders with `stored` groups: a bound on the chance of error."""
    active, others = _counts(cells, membership, driven)
    # An outsider is in j of the other groups, and each active cell must be in one of those.
    mean = whole(stored, "stored", 1) * membership
    reach = 12 * np.sqrt(mean) + 40  # Beyond it, the chance of j is too small to count.
    j = np.arange(int(max(mean - reach, 0)), int(mean + reach))
    shares = stats.binom.pmf(j, stored - 1, membership) * (1 - (1 - membership) ** j) ** active
    return float(others * shares.sum())


def group_capacity(cells: int, membership: float, error: float, driven: float = 1.0) -> int:
    """Return how many random groups fit into `cells` cells with a chance of error of at most `error`.

    Each cell is in each group with the chance `membership`, and gets input with the chance `driven`. The
    chance of error is that of `group_error_bound`.
    """
    require(0 < scalar(error, "", "error") < 1, error, "error", "", "between 0 and 1")
    fits, fails = 1, 2
    while group_error_bound(cells, fails, membership, driven) <= error:
        fits, fails = fails, 2 * fails
    while fails - fits > 1:
        middle = (fits + fails) // 2
        if group_error_bound(cells, middle, membership, driven) <= error:
            fits = middle
        else:
            fails = middle
    return fits


def _counts(cells: int, membership: float, driven: float) -> tuple[int, int]:
    """Return the numbers of driven cells inside and outside a group of the mean size."""
    for name, share in (("membership", membership), ("driven", driven)):
        require(0 < scalar(share, "", name) <= 1, share, name, "", "above 0 and at most 1")
    inputs = round(whole(cells, "cells", 2) * driven)
    active = round(cells * driven * membership)
    rule = f"from 1 to {inputs - 1}, one less than the driven cells. Change membership"
    require(0 < active < inputs, active, "The number of driven cells in a group", "", rule)
    return active, inputs - active
