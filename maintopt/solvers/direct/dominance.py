"""The filter that the label-setting solvers share."""

from typing import Any

import numpy as np

from maintopt.reliability.lifetimes import Floats


def pareto(first: Floats, second: Floats) -> Any:
    """The places of the pairs that no other beats in both, by rising `first`. Of equal pairs, one is kept."""
    order = np.lexsort((second, first))
    ranked = second[order]
    return order[ranked < np.minimum.accumulate(np.append(np.inf, ranked))[:-1]]
