"""The best replacement age over a whole range, with a proof: best-first branch and bound."""

import heapq
import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from maintopt.reliability.enclosure import between
from maintopt.reliability.lifetimes import Floats
from maintopt.solvers.settings import Settings

# Near a smooth minimum, a cost within this gap has its age right to about six digits.
_GAP = 1e-13
# With unequal workshop times, bounds at ages below the repair time close too slowly to wait for.
_MOST_SPLITS = 300


class Found(NamedTuple):
    age: float
    cost: float  # Infinite if no age was found to be allowed.
    bound: float


def search(
    ages: Floats,
    cost_at: Callable[[float], float],
    least_between: Callable[[float, float], float],
    settings: Settings,
) -> Found:
    """`cost_at` is infinite where an age isn't allowed. `least_between` bounds it from below on a range."""
    # The oldest age wins a tie, even one that rounding has broken: no work is better than useless work.
    costs = {age: cost_at(age) for age in reversed(ages.tolist()) if age > 0}
    oldest, best = float(ages[-1]), min(costs.values())
    ranges = [(least_between(low, high), low, high) for low, high in pairwise(ages.tolist())]
    heapq.heapify(ranges)
    for _ in range(_MOST_SPLITS):
        bound, low, high = ranges[0]
        if bound >= best * (1 - _GAP) or settings.remaining() == 0:
            break
        middle = float(between(low, high, 2)[0])
        if not low < middle < high or middle < 1e-200:
            break
        costs[middle] = cost_at(middle)
        best = min(best, costs[middle])
        heapq.heapreplace(ranges, (max(bound, least_between(low, middle)), low, middle))
        heapq.heappush(ranges, (max(bound, least_between(middle, high)), middle, high))
    age = oldest if math.isclose(costs[oldest], best, rel_tol=_GAP) else min(costs, key=costs.__getitem__)
    return Found(age, costs[age], min(ranges[0][0], best))
