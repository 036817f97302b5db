"""A run is one item: its defects are drawn, and then the outcome of each inspection that it meets."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from maintopt.problems.inspection import Inspection
from maintopt.solvers.simulation.draws import Batch, Ratio


def draw(problem: Inspection, plan: Mapping[str, Any], runs: int, rng: np.random.Generator) -> Batch:
    characteristics = problem.characteristics
    defects, bad = [], np.zeros(runs, bool)
    for each in characteristics:
        drawn = rng.random(runs) < each.defect
        bad |= drawn
        defects.append(np.packbits(drawn))
    cost, accepted = np.zeros(runs), np.ones(runs, bool)
    for order in problem.orders_of(plan):
        for index in order:
            each = characteristics[index]
            cost += each.cost * accepted
            passes = np.where(
                np.unpackbits(defects[index], count=runs), each.false_accept, 1 - each.false_reject
            )
            accepted &= rng.random(runs) < passes
    let_through, thrown_out = accepted & bad, ~accepted & ~bad
    cost += problem.false_accept_cost * let_through + problem.false_reject_cost * thrown_out
    events = {
        "bad items accepted": (let_through.sum(), problem.false_accept_cost),
        "good items rejected": (thrown_out.sum(), problem.false_reject_cost),
    }
    metrics = {
        "defect_probability": Ratio(let_through, accepted, {"bad items accepted": (let_through.sum(), 1)}, 1),
        "accepted_share": Ratio(accepted, events={"items accepted": (accepted.sum(), 1)}, largest=1),
    }
    return Batch([Ratio(cost, accepted, events)], cost, "cost of an item", metrics)
