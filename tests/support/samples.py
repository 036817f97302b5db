"""Seeded small instances, as plain dicts."""

import math
import random

from support import enumeration

FACTORS = [0.4, "cost_ratio", "age_ratio", "combined"]
GOALS = ["min_cost", "max_reliability"]


def weibull(rng, scale, shapes=(1.2, 4)):
    return {"distribution": "weibull", "shape": rng.uniform(*shapes), "scale": scale * rng.uniform(0.7, 1.4)}


def any_lifetime(rng, scale):
    """Rising, constant, falling and non-monotone hazard rates."""
    return rng.choice(
        [
            weibull(rng, scale),
            weibull(rng, scale, (0.5, 1)),
            {"distribution": "exponential", "scale": scale},
            {"distribution": "lognormal", "mu": math.log(scale), "sigma": rng.uniform(0.3, 1.2)},
            {"distribution": "gamma", "shape": rng.uniform(0.6, 5), "scale": scale / 3},
            {"distribution": "normal", "mu": scale, "sigma": scale * rng.uniform(0.15, 0.4)},
        ]
    )


def overhaul(seed):
    rng = random.Random(seed)
    data = {
        "problem": "overhaul",
        "periods": rng.randint(1, 6),
        "period_length": rng.choice([0.5, 1, 2]),
        "initial_age": rng.randint(0, 4),
        "discount_factor": rng.choice([1, 0.9]),
        "lifetime": any_lifetime(rng, 2),
        "failure_cost": rng.uniform(50, 400),
        "replacement_cost": rng.uniform(400, 1200),
        "salvage": {"first": rng.uniform(0, 400), "decay": rng.uniform(0, 0.4)},
        "overhauls": [
            {"name": name, "cost": rng.uniform(20, 300), "age_reduction": rng.randint(1, 3)}
            for name in ["light", "major"][: rng.randint(0, 2)]
        ],
    }
    return data | ({"max_age": rng.randint(1, 5)} if rng.random() < 0.4 else {})


def standby(seed, machines=2, periods=4):
    rng = random.Random(seed)
    return {
        "problem": "standby",
        "periods": periods,
        "preventive_cost": rng.uniform(1, 40),
        "failure_cost": 100,
        "survival": rng.choice(["conditional", "as_given"]),
        "start": rng.choice("AB"),
        "machines": [{"name": name, "lifetime": any_lifetime(rng, 2.5)} for name in "ABCD"[:machines]],
    }


def schedule(seed, goal, factor=None, components=1, periods=7, stop_cost=0, lifetime=weibull):
    """The limit falls between two points of the front, so that it binds and no plan sits on it."""
    rng = random.Random(f"{seed} {goal} {factor} {components}")
    data = {
        "problem": "schedule",
        "goal": goal,
        "periods": periods,
        "period_length": rng.choice([1, 1, 0.5, 2]),
        "stop_cost": stop_cost,
        "blackout": rng.sample(range(1, periods + 1), rng.choice([0, 0, 1, 2])),
        "components": [
            {
                "name": f"c{index}",
                "lifetime": lifetime(rng, 9),
                "failure_cost": rng.uniform(50, 400),
                "maintenance_cost": rng.uniform(15, 60),
                "replacement_cost": rng.uniform(70, 200),
                "improvement": rng.choice(FACTORS) if factor is None else factor,
                "initial_age": rng.choice([0, 0, rng.uniform(0, 4)]),
            }
            for index in range(components)
        ],
    }
    cost, failures = rng.choice(enumeration.schedule_points(data))
    if goal == "min_cost":
        return data | {"required_reliability": math.exp(-failures * rng.uniform(1.001, 1.05))}
    return data | {"budget": cost * rng.uniform(1.001, 1.05)}


def inspection(seed, characteristics=None):
    rng = random.Random(seed)
    data = {
        "problem": "inspection",
        "false_accept_cost": rng.choice([2_000, 100_000]),
        "false_reject_cost": rng.uniform(50, 800),
        "max_cycles": rng.randint(1, 4),
        "characteristics": [
            {
                "name": f"c{index}",
                "defect": rng.uniform(0.01, 0.25),
                "false_reject": rng.uniform(0, 0.06),
                "false_accept": rng.uniform(0, 0.3),
                "cost": rng.uniform(5, 150),
            }
            for index in range(characteristics or rng.randint(1, 5))
        ],
    }
    limits = [
        {},
        {},
        {"max_defect_probability": 10 ** rng.uniform(-4, -1)},
        {"max_cost": rng.uniform(300, 3e3)},
    ]
    return data | ({} if characteristics else rng.choice(limits))


def age_replacement(seed):
    rng = random.Random(seed)
    data = {
        "problem": "age_replacement",
        "lifetime": any_lifetime(rng, 100),
        "preventive_cost": rng.uniform(1, 40),
        "failure_cost": 100,
    }
    return data | ({"min_reliability": rng.uniform(0.5, 0.95)} if rng.random() < 0.3 else {})


def spares(seed, components=2):
    """Some ages are below the repair time."""
    rng = random.Random(seed)
    return {
        "problem": "spares",
        "budget": rng.uniform(100, 900),
        "components": [
            {
                "name": f"c{index}",
                "lifetime": weibull(rng, 100, (0.7, 3.5)),
                "repair_time": rng.uniform(10, 60),
                "failure_cost": rng.uniform(300, 1000),
                "preventive_cost": rng.uniform(20, 300),
                "downtime_cost": rng.uniform(50, 500),
                "running_cost": rng.choice([0, 3]),
                "holding_cost": rng.uniform(0, 0.5),
                "unit_price": rng.uniform(50, 300),
                "units": [1, 2, 3],
                "ages": [rng.uniform(10, 150) for _ in range(3)],
            }
            | rng.choice([{}, {}, {"min_availability": 0.9}])
            for index in range(components)
        ],
    }
