"""The general solvers that a Pyomo model can be handed to."""
