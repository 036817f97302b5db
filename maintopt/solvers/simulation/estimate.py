"""`simulate`: runs a problem's simulator batch by batch, and keeps only running sums."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from scipy import special

from maintopt import registry
from maintopt.errors import InputError, NoPlanError
from maintopt.instances.storage import Instance, load
from maintopt.problems.base import Problem
from maintopt.solvers.dispatch import solve
from maintopt.solvers.result import Result, relative
from maintopt.solvers.settings import Progress
from maintopt.solvers.simulation.draws import Batch, Ratio
from maintopt.text import Readable, aligned, figure, percent
from maintopt.validation import require_whole

DEFAULT_RUNS = 100_000
_BATCH = 20_000
_KEPT_FOR_QUANTILES = 1_000_000
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
# An event seen fewer times than this widens the interval by three more of it: the "rule of three".
_FEW = 30

Interval = dict[str, float]


@dataclass(frozen=True, repr=False)
class Simulation(Readable):
    """`mean`, in its 95% interval from `low` to `high`, estimates the objective: `analytic` by formula."""

    mean: float
    low: float
    high: float
    analytic: float
    runs: int
    seed: int
    objective_name: str
    cost_is: str
    quantiles: dict[str, float] = field(default_factory=dict)
    metrics: dict[str, Interval] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def difference(self) -> float:
        """How far the analytic value is above the simulated one, as a share of that."""
        return relative(self.analytic - self.mean, self.mean)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"difference": self.difference}

    def facts(self) -> list[tuple[str, str]]:
        def shown(mean: float, low: float, high: float, analytic: float | None = None) -> str:
            beside = "" if analytic is None else f"; analytic {figure(analytic)}"
            return f"{_short(mean)} (95%: {_short(low)} to {_short(high)}){beside}"

        margin = 1e-9 * abs(self.analytic)
        place = "inside" if self.low - margin <= self.analytic <= self.high + margin else "outside"
        quantiles = ", ".join(
            f"{float(level):.0%} {_short(value)}" for level, value in self.quantiles.items()
        )
        return [
            (f"simulated {self.objective_name.replace('_', ' ')}", shown(self.mean, self.low, self.high)),
            ("analytic", f"{figure(self.analytic)}, off by {percent(self.difference)}: {place} the interval"),
            *((name.replace("_", " "), shown(**interval)) for name, interval in self.metrics.items()),
            (f"{self.cost_is}, quantiles", quantiles),
            ("runs", f"{self.runs:,}, with seed {self.seed}"),
            *(("note", note) for note in self.notes),
        ]

    def __repr__(self) -> str:
        return "\n".join(aligned(self.facts()))


def _short(value: float) -> str:
    return f"{value:,.0f}" if 1e6 <= abs(value) < 1e13 else f"{value:,.6g}"


class _Tally:
    """The mean and covariance of (amount, per), merged batch by batch, and the delta method's error."""

    def __init__(self) -> None:
        self.runs, self.mean, self.spread = 0, np.zeros(2), np.zeros((2, 2))
        self.seen: Counter[str] = Counter()
        self.last = Ratio(0.0)

    def add(self, ratio: Ratio, runs: int) -> None:
        values = np.array([np.broadcast_to(each, runs) for each in (ratio.amount, ratio.per)], dtype=float)
        mean = values.mean(axis=1)
        centred, shift, total = values - mean[:, None], mean - self.mean, self.runs + runs
        self.spread += centred @ centred.T + np.outer(shift, shift) * self.runs * runs / total
        self.mean, self.runs, self.last = self.mean + shift * runs / total, total, ratio
        self.seen.update({name: int(count) for name, (count, _) in ratio.events.items()})

    def estimate(self) -> tuple[float, float, float]:
        """The ratio, its variance, and the allowance for rare events."""
        amount, per = self.mean.tolist()
        if per == 0:
            return math.nan, math.nan, math.nan
        gradient = np.array([1, -amount / per]) / per
        variance = max(float(gradient @ self.spread @ gradient), 0.0) / (self.runs * (self.runs - 1))
        rare = sum(
            3 * abs(effect) for name, (_, effect) in self.last.events.items() if self.seen[name] < _FEW
        )
        return amount / per, variance, rare / (per * self.runs)

    def notes(self) -> list[str]:
        return [
            f"{name}: "
            + (f"seen only {self.seen[name]} times" if self.seen[name] else "too rare to have been seen")
            + ", so the interval is widened to allow for three more"
            for name, (_, effect) in self.last.events.items()
            if self.seen[name] < _FEW and effect
        ]


def _interval(tallies: list[_Tally]) -> Interval:
    mean, variance, rare = np.sum([tally.estimate() for tally in tallies], axis=0).tolist()
    half = float(special.stdtrit(tallies[0].runs - 1, 0.975)) * math.sqrt(variance) + rare
    least, largest = sum(each.last.least for each in tallies), sum(each.last.largest for each in tallies)
    return {"mean": mean, "low": max(mean - half, least), "high": min(mean + half, largest)}


def _plan_for(
    problem: Problem, plan: Mapping[str, Any] | Result | None, progress: Progress | None
) -> Mapping[str, Any]:
    given = solve(problem, progress=progress).raise_if_interrupted() if plan is None else plan
    if not isinstance(given, Result):
        return given
    if given.plan is None:
        raise NoPlanError(f"there is no plan to simulate: {given.status}: {given.message}")
    return given.plan


def simulate(
    problem: Instance,
    plan: Mapping[str, Any] | Result | None = None,
    *,
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    progress: Progress | None = None,
) -> Simulation:
    """Monte Carlo of a plan, by default the optimal one. Memory doesn't grow with `runs`."""
    problem = load(problem)
    runs, seed = require_whole(runs, 2, "runs"), require_whole(seed, 0, "seed")
    draw = registry.part(problem.problem, "simulate")
    plan = _plan_for(problem, plan, progress)
    evaluation = problem.evaluate(plan)
    if evaluation.objective is None:
        raise InputError(f"the plan can't be carried out: {evaluation.violations[0]}")

    rng = np.random.default_rng(seed)
    terms: dict[int, _Tally] = defaultdict(_Tally)
    metrics: dict[str, _Tally] = defaultdict(_Tally)
    costs = []
    for done in range(0, runs, _BATCH):
        if progress is not None:
            progress(f"simulated {done:,} of {runs:,} runs")
        size = min(_BATCH, runs - done)
        batch: Batch = draw(problem, plan, size, rng)
        for index, ratio in enumerate(batch.objective):
            terms[index].add(ratio, size)
        for name, ratio in batch.metrics.items():
            metrics[name].add(ratio, size)
        if done < _KEPT_FOR_QUANTILES:
            costs.append(batch.cost)

    analytic = _flattened(evaluation.metrics)
    intervals = {
        name: _interval([tally]) | ({"analytic": analytic[name]} if name in analytic else {})
        for name, tally in metrics.items()
    }
    notes = [note for tally in (*terms.values(), *metrics.values()) for note in tally.notes()]
    notes += [f"the plan isn't feasible: {violation}" for violation in evaluation.violations]
    objective = _interval(list(terms.values()))
    if math.isnan(objective["mean"]):
        notes.insert(0, "no run added to the ratio's denominator, so there is no estimate; use more runs")
    quantiles = np.quantile(np.concatenate(costs), _QUANTILES, method="inverted_cdf").tolist()
    return Simulation(
        objective["mean"],
        objective["low"],
        objective["high"],
        evaluation.objective,
        runs,
        seed,
        problem.objective_name,
        batch.cost_is,
        dict(zip(map(str, _QUANTILES), quantiles, strict=True)),
        intervals,
        list(dict.fromkeys(notes)),
    )


def _flattened(metrics: Mapping[str, Any]) -> dict[str, Any]:
    """A component's own figures are named like "pump.availability"."""
    own = metrics.get("components", {})
    return {
        **metrics,
        **{f"{name}.{key}": value for name, each in own.items() for key, value in each.items()},
    }
