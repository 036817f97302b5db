"""Reliability and cost rate over candidate ages, analytic beside simulated: Table 6 of Hugo et al."""

from collections.abc import Sequence

import numpy as np

from maintopt.problems.age_replacement import AgeReplacement
from maintopt.problems.base import Row
from maintopt.solvers.simulation.estimate import simulate


def table(
    problem: AgeReplacement, ages: Sequence[float | None] | None = None, runs: int = 10_000, seed: int = 0
) -> list[Row]:
    if ages is None:
        ages = [*(float(f"{age:.3g}") for age in np.arange(2, 13) / 10 * problem.lifetime.mean_until()), None]
    rows = []
    for age in ages:
        evaluation, drawn = (
            problem.evaluate({"age": age}),
            simulate(problem, {"age": age}, runs=runs, seed=seed),
        )
        rows.append(
            {
                "age": age,
                "reliability": evaluation.metrics["reliability"],
                "simulated_reliability": drawn.metrics["reliability"]["mean"],
                "cost_rate": evaluation.objective,
                "simulated_cost_rate": drawn.mean,
                "low": drawn.low,
                "high": drawn.high,
                "feasible": evaluation.feasible,
            }
        )
    return rows
