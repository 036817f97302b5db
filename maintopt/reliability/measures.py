"""Reliability measures that follow from a lifetime alone."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from maintopt.errors import InputError, brief
from maintopt.reliability.lifetimes import Floats, as_lifetime, floats


def _from_zero_up(given: ArrayLike, key: str) -> Floats:
    try:
        values = floats(given)
    except (TypeError, ValueError):
        values = floats(np.nan)
    if not ((values >= 0) & np.isfinite(values)).all():
        raise InputError(f"must be a finite number from 0 up, not {brief(given)}", key)
    return values


def mission_success(lifetime: object, time: ArrayLike, spares: ArrayLike) -> Any:
    """The probability that `spares` cover the failures in `time`: P(Poisson(H(time)) <= spares)."""
    hazard = as_lifetime(lifetime).cumulative_hazard(_from_zero_up(time, "time"))
    return special.pdtr(_from_zero_up(spares, "spares"), hazard)


def renewal_reliability(lifetime: object, interval: float, time: ArrayLike) -> Any:
    """The probability of no failure by `time` for a part renewed every `interval`: R(T)^n R(t - n T)."""
    life = as_lifetime(lifetime)
    if _from_zero_up(interval, "interval") == 0:
        raise InputError("must be above 0", "interval")
    renewals, age = np.divmod(_from_zero_up(time, "time"), interval)
    return life.survival(interval) ** renewals * life.survival(age)
