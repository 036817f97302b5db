"""Maximum likelihood with right censoring, and Wald intervals from the observed information.

Times are standardised first, so that no result depends on their unit. No optimiser's own verdict is used:
a fit has converged only if the likelihood is concave there, and a Newton step would gain nothing.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from maintopt.errors import InputError
from maintopt.reliability.lifetimes import (
    Distribution,
    Exponential,
    Floats,
    Gamma,
    Lognormal,
    Normal,
    PowerLaw,
    Weibull,
    floats,
)
from maintopt.reliability.records import Lives

INTERVAL_METHOD = "Wald, from the observed information, on a log scale for positive parameters"

Derivatives = tuple[float, Floats, Floats]


class NoFitError(InputError):
    """This distribution can't be fitted to these data."""


class Estimate(NamedTuple):
    lifetime: Distribution
    # Standard errors: of mu itself, and of every other parameter's logarithm.
    errors: dict[str, float]

    def intervals(self, confidence: float) -> dict[str, tuple[float, float]]:
        z, found = float(special.ndtri((1 + confidence) / 2)), {}
        for name, error in self.errors.items():
            value, factor = getattr(self.lifetime, name), math.exp(min(z * error, 700))
            found[name] = (
                (value - z * error, value + z * error) if name == "mu" else (value / factor, value * factor)
            )
        return found


def log_likelihood(lifetime: Distribution, lives: Lives) -> float:
    failures, running = lives.where(lives.failed), lives.where(~lives.failed)
    value = failures.counts @ lifetime.log_density(failures.times)
    return float(value - running.counts @ lifetime.cumulative_hazard(running.times))


def _require_spread(lives: Lives) -> None:
    if lives.times[lives.failed].min() >= lives.times.max() * (1 - 1e-9):
        raise NoFitError("the likelihood has no maximum: it needs a time beyond the first failure's")


def exponential(lives: Lives) -> Estimate:
    failures = lives.failures
    return Estimate(
        Exponential(scale=float(lives.counts @ lives.times) / failures), {"scale": failures**-0.5}
    )


def weibull(lives: Lives) -> Estimate:
    """The scale is eliminated. What is left rises with the shape, and its root is bracketed."""
    from scipy.optimize import brentq

    _require_spread(lives)
    longest, failures = float(lives.times.max()), lives.failures
    logs = np.log(lives.times / longest)
    mean_log = float((lives.counts * lives.failed) @ logs) / failures

    def score(shape: float) -> float:
        weights = lives.counts * np.exp(shape * logs)
        return float(weights @ logs / weights.sum()) - mean_log - 1 / shape

    low = -1 / mean_log
    while score(2 * low) < 0:
        low *= 2
    shape = brentq(score, low * (1 - 1e-9), 2 * low, xtol=1e-300, rtol=1e-13)
    weights = lives.counts * np.exp(shape * logs)
    log_scale = math.log(weights.sum() / failures) / shape
    weights /= weights.sum()
    z = shape * (logs - log_scale)
    centre = float(weights @ z)
    variance = 1 / (failures * (1 + float(weights @ (z - centre) ** 2)))
    errors = {"shape": math.sqrt(variance), "scale": math.sqrt(1 / failures + centre**2 * variance) / shape}
    return Estimate(Weibull(shape=shape, scale=longest * math.exp(min(log_scale, 400))), errors)


@np.errstate(all="ignore")
def _maximise(
    derivatives: Callable[[float, float], Derivatives], start: list[float], size: float
) -> tuple[Floats, Floats]:
    """The maximum of a log-likelihood of `size` failures, and the covariance there."""
    from scipy.optimize import minimize

    @lru_cache(maxsize=4)
    def negated(first: float, second: float) -> Derivatives:
        value, gradient, hessian = derivatives(first, second)
        if not np.isfinite([value, *gradient, *hessian.flat]).all():
            return 1e300, np.ones(2), np.eye(2)
        return -value / size, -gradient / size, -hessian / size

    point = minimize(
        lambda at: negated(*at)[:2],
        start,
        jac=True,
        hess=lambda at: negated(*at)[2],
        method="trust-exact",
        options={"gtol": 1e-7, "maxiter": 200},
    ).x
    for _ in range(8):
        _, gradient, hessian = negated(*point)
        if np.linalg.eigvalsh(hessian)[0] <= 0:
            break
        step = np.linalg.solve(hessian, gradient)
        point = point - step
        if gradient @ step < 1e-13:
            return point, np.linalg.inv(hessian) / size
    raise NoFitError("the search for the likelihood's maximum didn't converge")


def _gaussian(values: Floats, lives: Lives) -> tuple[float, float, dict[str, float]]:
    """In terms of a = mu / sigma and b = 1 / sigma, in which the likelihood is concave."""
    _require_spread(lives)
    centre = float(np.average(values, weights=lives.counts))
    spread = math.sqrt(np.average((values - centre) ** 2, weights=lives.counts))
    x, failed, failures = (values - centre) / spread, lives.failed, lives.failures

    def derivatives(a: float, b: float) -> Derivatives:
        z = b * x - a
        value, slope, bend = -(z**2) / 2, z.copy(), np.ones(len(z))
        value[~failed] = special.log_ndtr(-z[~failed])
        slope[~failed] = rate = math.sqrt(2 / math.pi) / special.erfcx(z[~failed] / math.sqrt(2))
        bend[~failed] = rate * (rate - z[~failed])
        slope, bend = lives.counts * slope, lives.counts * bend
        return (
            lives.counts @ value + failures * np.log(b),
            floats([slope.sum(), failures / b - slope @ x]),
            floats([[-bend.sum(), bend @ x], [bend @ x, -bend @ x**2 - failures / b**2]]),
        )

    (a, b), covariance = _maximise(derivatives, [0.0, 1.0], failures)
    of_mu = floats([1 / b, -a / b**2]) * spread
    errors = {"mu": math.sqrt(of_mu @ covariance @ of_mu), "sigma": math.sqrt(covariance[1, 1]) / b}
    return float(centre + spread * a / b), float(spread / b), errors


def normal(lives: Lives) -> Estimate:
    mu, sigma, errors = _gaussian(lives.times, lives)
    return Estimate(Normal(mu=mu, sigma=sigma), errors)


def lognormal(lives: Lives) -> Estimate:
    mu, sigma, errors = _gaussian(np.log(lives.times), lives)
    return Estimate(Lognormal(mu=mu, sigma=sigma), errors)


def gamma_shape(log_ratio: Floats) -> Floats:
    """For complete data, from log(mean / geometric mean): Newton's method from Thom's approximation."""
    shape = (1 + np.sqrt(1 + 4 * log_ratio / 3)) / (4 * log_ratio)
    for _ in range(8):
        excess = np.log(shape) - special.digamma(shape) - log_ratio
        shape = 1 / (1 / shape + excess / (shape - shape**2 * special.polygamma(1, shape)))
    return floats(shape)


def gamma(lives: Lives) -> Estimate:
    """In terms of the logarithms of the shape and the mean. The suspensions' part is differenced."""
    _require_spread(lives)
    failures, ended, running = lives.failures, lives.where(lives.failed), lives.where(~lives.failed)
    unit = float(ended.counts @ ended.times) / failures
    mean_log = float(ended.counts @ np.log(ended.times / unit)) / failures
    survived, places = np.unique(running.times / unit, return_inverse=True)
    weights = np.bincount(places, running.counts, len(survived))

    def suspended(log_shape: float, log_mean: float) -> float:
        shape = np.exp(log_shape)
        return float(weights @ np.log(special.gammaincc(shape, survived * shape / np.exp(log_mean))))

    def derivatives(u: float, v: float) -> Derivatives:
        shape, inverse = np.exp(u), np.exp(-v)
        by_shape = shape * (u + 1 - v + mean_log - inverse - special.digamma(shape))
        by_mean = shape * (inverse - 1)
        value = failures * (shape * (u - v + mean_log - inverse) - special.gammaln(shape))
        gradient = failures * floats([by_shape, by_mean])
        bend = by_shape + shape - shape**2 * special.polygamma(1, shape)
        hessian = failures * floats([[bend, by_mean], [by_mean, -shape * inverse]])
        du, dv = 1e-4, 1e-4 / math.sqrt(max(shape, 1))
        here, up, down, right, left, both, neither = (
            suspended(u + i * du, v + j * dv)
            for i, j in ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1))
        )
        mixed = (both + neither + 2 * here - up - down - right - left) / (2 * du * dv)
        gradient += [(up - down) / (2 * du), (right - left) / (2 * dv)]
        hessian += [[(up + down - 2 * here) / du**2, mixed], [mixed, (right + left - 2 * here) / dv**2]]
        return value + here, gradient, hessian

    if len(survived):
        near = weibull(lives).lifetime
        start = [math.log(near.shape) * 1.5, math.log(float(near.age_at_hazard(1)) / unit)]  # type: ignore[attr-defined]
    elif mean_log > -1e-6:
        raise NoFitError("the times are too close together: the shape would pass 500,000")
    else:
        start = [math.log(gamma_shape(floats(-mean_log))), 0.0]
    (u, v), covariance = _maximise(derivatives, start, failures)
    errors = {
        "shape": math.sqrt(covariance[0, 0]),
        "scale": math.sqrt(covariance.trace() - 2 * covariance[0, 1]),
    }
    return Estimate(Gamma(shape=math.exp(u), scale=unit * math.exp(min(v - u, 400))), errors)


def power_law(lives: Lives) -> Estimate:
    """Of one repairable machine's failure times since its start, observed until the last time given."""
    _require_spread(lives)
    end, failures = float(lives.times.max()), lives.failures
    shape = failures / float((lives.counts * lives.failed) @ np.log(end / lives.times))
    log_rate = math.log(failures) - shape * math.log(end)
    if abs(log_rate) > 230:
        raise NoFitError("the rate is out of range in this time unit; choose another with --unit")
    errors = {"rate": math.sqrt((1 + (shape * math.log(end)) ** 2) / failures), "shape": failures**-0.5}
    return Estimate(PowerLaw(rate=math.exp(log_rate), shape=shape), errors)


def process_log_likelihood(lifetime: Distribution, lives: Lives) -> float:
    ended = lives.where(lives.failed)
    intensity = ended.counts @ np.log(lifetime.hazard_rate(ended.times))
    return float(intensity - lifetime.cumulative_hazard(lives.times.max()))


ESTIMATORS = {each.__name__: each for each in (weibull, lognormal, normal, exponential, gamma, power_law)}
