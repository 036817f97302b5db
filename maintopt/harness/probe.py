"""Which back ends work here, found by solving a tiny model with each."""

import math

from maintopt import registry
from maintopt.instances.storage import load
from maintopt.problems.base import Row
from maintopt.solvers.dispatch import missing, solve
from maintopt.solvers.settings import Progress

# Over two periods the bearing is best left alone, at a cost of failure_cost * rate * 2^shape.
_PERIODS = 2
_OPTIMUM = 1156682 * 0.00048 * _PERIODS**4.7


def probe(progress: Progress | None = None) -> list[Row]:
    problem = load("schedule-hugo-24").with_changes(periods=_PERIODS)
    rows = []
    for solver in ["direct", *registry.BACKENDS]:
        row: Row = {"solver": solver, "status": "not installed", "version": ""}
        if reason := missing(solver):
            rows.append(row | {"message": reason})
            continue
        result = solve(problem, solver, time_limit=60, progress=progress)
        works = result.objective is not None and math.isclose(result.objective, _OPTIMUM, rel_tol=1e-6)
        message = result.message or ("" if works else f"it gave {result.objective} for {_OPTIMUM}")
        rows.append(
            row
            | {"status": "works" if works else "broken", "version": result.solver_version, "message": message}
        )
    return rows
