"""One action on every component, at the interval that works best."""

import maintopt as mo


def every_so_often(problem: mo.Schedule, rng: object) -> dict | None:
    periods = range(1, problem.periods + 1)
    rules = [(step, action) for step in periods for action in ("maintain", "replace")]
    rows = [["none" if period % step else action for period in periods] for step, action in rules]
    plans = [{"actions": {name: [*row[:-1], "none"] for name in problem.names}} for row in rows]
    feasible = [plan for plan in plans if mo.evaluate(problem, plan).feasible]
    best = min if problem.sense == "minimize" else max
    return best(feasible, key=lambda plan: mo.evaluate(problem, plan).objective, default=None)
