"""Exact maintenance optimization. The names listed here are the public interface."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that `import maintopt` costs nothing and a direct solve never loads Pyomo.
_PUBLIC = {
    "errors": ["InputError", "UnsupportedError"],
    "reliability.lifetimes": ["Exponential", "Gamma", "Lognormal", "Normal", "PowerLaw", "Table", "Weibull"],
    "problems.base": ["Evaluation", "Problem", "Violation", "evaluate"],
    "reliability.fitting": ["Fit", "FitReport", "fit"],
    "reliability.measures": ["mission_success", "renewal_reliability"],
    "problems.age_replacement": ["AgeReplacement"],
    "problems.inspection": ["Inspection"],
    "problems.spares": ["Spares"],
    "problems.overhaul": ["Overhaul"],
    "problems.schedule": ["Schedule"],
    "problems.standby": ["Standby"],
    "instances.storage": ["bundled", "load", "save"],
    "instances.generators": ["generate"],
    "instances.sets": ["library"],
    "models.formulation": ["build"],
    "solvers.result": ["Answer", "Result"],
    "solvers.dispatch": ["solve"],
    "solvers.simulation.estimate": ["Simulation", "simulate"],
    "extending": ["register_formulation", "register_problem", "register_solver"],
    "harness.bench.campaign": ["Campaign"],
    "harness.bench.running": ["bench"],
    "harness.check": ["check"],
    "harness.export": ["export"],
    "harness.compare": ["compare"],
    "harness.front": ["front"],
    "harness.reproduce": ["reproduce"],
    "harness.sweep": ["sweep"],
    "harness.table": ["table"],
    "report.documents": ["write_report"],
    "report.plots": ["plot"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'maintopt' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"maintopt.{_HOME[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
