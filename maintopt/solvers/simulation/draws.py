"""What a problem's simulator returns for one batch of runs, and the draws that several of them need."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from maintopt.reliability.lifetimes import Distribution, Floats, floats

# Past this many failures in a stretch, drawing each would take too long, and their number is drawn.
_MOST_DRAWN = 200


@dataclass(frozen=True)
class Ratio:
    """A long-run figure: the sum of `amount` over the sum of `per`, each with one entry a run."""

    amount: ArrayLike
    per: ArrayLike = 1.0
    # Events that may be too rare to show in the spread: name to (times seen, the most that one adds).
    events: dict[str, tuple[float, float]] = field(default_factory=dict)
    largest: float = math.inf
    least: float = 0.0


@dataclass(frozen=True)
class Batch:
    objective: list[Ratio]  # Independent of each other. The objective is their sum.
    cost: Floats  # Of each run, for the quantiles.
    cost_is: str
    metrics: dict[str, Ratio]


def lives(lifetime: Distribution, runs: int, rng: np.random.Generator, survived: float = 0.0) -> Floats:
    """Ages at failure, of parts that have come through the cumulative hazard `survived`."""
    return lifetime.age_at_hazard(survived + rng.standard_exponential(runs))


def repairs(lifetime: Distribution, start: float, end: float, runs: int, rng: np.random.Generator) -> Floats:
    """Failures between two ages under minimal repair: each is drawn given the age of the one before."""
    first, last = lifetime.cumulative_hazard([start, end]).tolist()
    if last - first > _MOST_DRAWN:
        spread = math.sqrt(last - first)
        return floats(
            rng.poisson(last - first, runs) if spread < 1e9 else rng.normal(last - first, spread, runs)
        )
    counts, running, hazard = np.zeros(runs), np.arange(runs), np.full(runs, first)
    while len(running):
        hazard = hazard + rng.standard_exponential(len(running))
        failed = lifetime.age_at_hazard(hazard) < end
        running, hazard = running[failed], hazard[failed]
        counts[running] += 1
    return counts
