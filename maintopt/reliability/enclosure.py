"""Boxes that hold a lifetime's curve between two replacement ages, for bounds over all ages.

As the age T grows, the point (m, F) = (mean of min(life, T), F(T)) moves along a curve whose slope is
the hazard rate. So between two ages it stays near its chord, by a margin that falls with the square of
their distance. A cost rate is a ratio of linear terms, and is least at a corner of that band.
"""

import math

import numpy as np

from maintopt.reliability.lifetimes import Distribution, Floats

# R is 4e-18 at this cumulative hazard, so that an older age is running to failure.
FAR_HAZARD = 40.0


def spanning_ages(lifetime: Distribution, oldest: float = math.inf, also: tuple[float, ...] = ()) -> Floats:
    """Ages from 0 to `oldest` that spread over the distribution, and include its turning ages."""
    hazards = np.concatenate([np.geomspace(1e-9, 0.01, 8), np.geomspace(0.02, FAR_HAZARD, 24)])
    spread = lifetime.age_at_hazard(lifetime.cumulative_hazard(0) + hazards)
    ages = np.concatenate([[0, oldest], spread, lifetime.turning_ages(), also])
    return np.unique(ages[ages <= oldest])


@np.errstate(invalid="ignore")
def chord_margin(lifetime: Distribution, low: Floats, high: Floats) -> Floats:
    """How far F can be from its chord against m, between ages that have no turning age between them."""
    rise = lifetime.survival(low) - lifetime.survival(high)
    rise = np.maximum(rise, lifetime.failure_probability(high) - lifetime.failure_probability(low))
    bend = np.abs(lifetime.hazard_rate(np.nextafter(high, 0)) - lifetime.hazard_rate(low))
    margin = np.fmin(rise, bend * (lifetime.mean_until(high) - lifetime.mean_until(low)) / 4)
    return np.where(low >= lifetime.last_age(), 0.0, margin)  # There F only jumps to 1.


def between(low: float, high: float, pieces: int) -> Floats:
    """Ages that cut a range into pieces."""
    if high == math.inf:
        return np.array([4 * low])
    if low == 0:
        return high * 8.0 ** np.arange(1 - pieces, 0)
    return np.geomspace(low, high, pieces + 1)[1:-1]
