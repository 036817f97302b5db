"""What happens at a change of units in a 1-out-of-n system, in Smith and Dekker's approximation.

With k = n - 1 spares, let S(i) be the sum of the last i running times, and w(i) the workshop time of the
unit that left i changes ago. Earlier outages are neglected, so the system now waits for

    max(0, min over i = 0..k of  w(i) - S(i)).

With one workshop time r that is (r - S(k))+. If preventive work takes only p < r, a unit can overtake
an older one that failed. Conditioning on the oldest unit j that left preventively, at age T, gives

    mean wait = R E(p - S(k))+  +  F E(r - W(k))+  +  F R sum over j < k of
                integral from 0 to p of  P(S(j) <= u) P(W(k-1-j) <= r - T - u) du,

where W(i) is a sum of i lives that all end before T. Nothing can overtake if T >= r - p, and then
the mean wait is R E(p - S(k))+ + F E(r - S(k))+. A failed unit is followed for k changes only, so
the wait is understated where k T < r.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from maintopt.reliability.convolution import failures_within, gauss_points, lattice_sums, runs_within
from maintopt.reliability.enclosure import chord_margin
from maintopt.reliability.lifetimes import Distribution, Floats, floats

_CURVE_STEPS = 2048


class Change(NamedTuple):
    """Of one unit's run, and the change that ends it."""

    failure: float  # F(T)
    running: float  # m
    outage: float  # The probability of a wait: G*(r).
    wait: float  # The mean wait: the integral of G* from 0 to r.


@dataclass(frozen=True)
class Rotation:
    lifetime: Distribution
    spares: int
    repair_time: float
    preventive_time: float

    def at(self, age: float) -> Change:
        return _change(self, float(age))

    def corners(self, low: float, high: float) -> list[Change]:
        """Points whose convex hull holds (failure, running, wait) at every age from `low` to `high`."""
        ends = (self.at(low), self.at(high))
        if low >= self.lifetime.last_age():  # Every older age is running to failure.
            return list(ends)
        margin = float(chord_margin(self.lifetime, floats(low), floats(high)))
        below, above = self._wait_margins(low, high, margin)
        # A margin that would pass 0 is replaced by 0 itself, at both ends so that the edge stays straight.
        floor = min(end.wait for end in ends) >= below
        return [
            end._replace(failure=end.failure + shift, wait=wait)
            for end, shift in product(ends, (-margin, margin))
            for wait in (end.wait - below if floor else 0.0, end.wait + above)
        ]

    def _wait_margins(self, low: float, high: float, failure_margin: float) -> tuple[float, float]:
        """How far the mean wait can be below and above its chord against the mean running time."""
        first, last = self.at(low), self.at(high)
        saved = self.repair_time - self.preventive_time
        if low >= self.repair_time or not self.spares:  # The wait is then linear in F.
            return (saved * failure_margin,) * 2
        longer = last.running - first.running
        if saved:
            swing = self.spares * longer + (self.spares + 1) * saved * (last.failure - first.failure)
            return swing, swing
        # The wait is convex in m, with slope -k P(S(k-1) <= r - T).
        slopes = [_runs(self, age, self.spares - 1, self.repair_time - age)[0] for age in (low, high)]
        return self.spares * abs(slopes[0] - slopes[1]) * longer / 4, 0.0


def _runs(rotation: Rotation, age: float, count: int, limit: float) -> tuple[float, float]:
    if limit < 0:
        return 0.0, 0.0
    age = min(age, rotation.lifetime.last_age())
    # Any age past the limit gives the same sums, so they share one entry of the cache.
    return _cached_runs(
        rotation.lifetime, min(age, 2 * limit, rotation.lifetime.known_until()) or age, count, limit
    )


_cached_runs = lru_cache(maxsize=2**14)(runs_within)


@lru_cache(maxsize=2**14)
def _change(rotation: Rotation, age: float) -> Change:
    lifetime, repair, preventive = rotation.lifetime, rotation.repair_time, rotation.preventive_time
    failure, running = float(lifetime.failure_probability(age)), float(lifetime.mean_until(age))
    if preventive == repair:
        outage, wait = _runs(rotation, age, rotation.spares, repair)
    else:
        overtakes = rotation.spares and age < min(
            repair - preventive, np.nextafter(lifetime.last_age(), np.inf)
        )
        after_failure = (
            _overtaken(rotation, age) if overtakes else _runs(rotation, age, rotation.spares, repair)
        )
        after_service = _runs(rotation, age, rotation.spares, preventive)
        outage, wait = (failure * floats(after_failure) + (1 - failure) * floats(after_service)).tolist()
    return Change(failure, running, outage if wait else 0.0, wait)


def _overtaken(rotation: Rotation, age: float) -> tuple[float, float]:
    """The probability and the mean of a wait, given that the oldest unit in the workshop had failed."""
    lifetime, spares, preventive = rotation.lifetime, rotation.spares, rotation.preventive_time
    if age == 0:
        failed = float(lifetime.failure_probability(0)) ** spares
        return 1.0, failed * rotation.repair_time + (1 - failed) * preventive
    room, survives = rotation.repair_time - age, float(lifetime.survival(age))
    failures = _failure_curves(lifetime, age, spares, room)

    def runs(count: int, limit: Floats) -> Floats:
        terms = (
            math.comb(count, full) * survives**full * failures[count - full](limit - full * age)
            for full in range(count + 1)
        )
        return floats(sum(terms))

    jumps = age * np.arange(spares + 1)
    edges = np.unique(
        np.clip(np.concatenate([np.linspace(0, preventive, 129), jumps, room - jumps]), 0, preventive)
    )
    nodes, weights = (each.ravel() for each in gauss_points(edges))
    outage, wait = failures_within(lifetime, age, spares, rotation.repair_time)
    for newer in range(spares):
        older = failures[spares - 1 - newer]
        wait += survives * float(weights @ (runs(newer, nodes) * older(room - nodes)))
        outage += survives * float(np.diff(runs(newer, nodes), prepend=0) @ older(room - nodes))
    return min(outage, 1.0), wait


def _failure_curves(
    lifetime: Distribution, age: float, count: int, limit: float
) -> list[Callable[[Floats], Floats]]:
    """P(W(i) <= x) as functions of x up to `limit`, for i below `count`."""
    grid = np.linspace(0, limit, _CURVE_STEPS + 1)

    def interpolated(masses: Floats) -> Callable[[Floats], Floats]:
        return lambda x: np.interp(x, grid, np.cumsum(masses) - masses / 2, left=0)

    return [
        lambda x: floats(x >= 0),
        lambda x: (x >= 0) * lifetime.failure_probability(np.clip(x, 0, age)),
        *map(interpolated, islice(lattice_sums(lifetime, age, limit, _CURVE_STEPS), 1, max(count - 1, 0))),
    ]
