"""Exact solvers that use neither Pyomo nor the models, so that agreement with them means something."""
