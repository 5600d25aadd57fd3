"""Who is within whose bound, where everyone can hear everyone."""

import numpy as np

from rtbcm._jit.kernels import kernel
from rtbcm._util.arrays import Floats, Indices


@kernel
def windows(ascending: Floats, bounds: Floats) -> tuple[Indices, Indices]:
    """For each opinion, the first and last within its bound; itself, if there is no other.

    It bisects on the rule's own test of the gap. Searching for x ± c would round differently.
    """
    n = ascending.size
    firsts, lasts = np.empty(n, dtype=np.int64), np.empty(n, dtype=np.int64)
    for i in range(n):
        outside, inside = -1, i
        while inside - outside > 1:
            middle = (inside + outside) >> 1
            if ascending[i] - ascending[middle] < bounds[i]:
                inside = middle
            else:
                outside = middle
        firsts[i] = inside
        inside, outside = i, n
        while outside - inside > 1:
            middle = (inside + outside) >> 1
            if ascending[middle] - ascending[i] < bounds[i]:
                inside = middle
            else:
                outside = middle
        lasts[i] = inside
    return firsts, lasts
