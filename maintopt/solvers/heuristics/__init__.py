"""Baselines, each a `function(problem, rng) -> plan` like a user's own.

They give None if they find no plan.
"""
