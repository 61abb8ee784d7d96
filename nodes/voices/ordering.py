"""Putting one set of voices in the order of another."""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray


def all_orders(count: int) -> NDArray[np.intp]:
    """(orders, count): each row names the source that goes in each place. The first row changes nothing."""
    return np.array(list(permutations(range(count))), np.intp)


def order_scores(affinity: NDArray[np.floating]) -> NDArray[np.float64]:
    """From the affinity (..., sources, places) of each source for each place, the total (..., orders) of each order."""
    count = affinity.shape[-1]
    return np.asarray(affinity[..., all_orders(count), np.arange(count)].sum(axis=-1), np.float64)


def best_order(affinity: NDArray[np.floating]) -> NDArray[np.intp]:
    return np.asarray(all_orders(affinity.shape[-1])[order_scores(affinity).argmax(axis=-1)])
