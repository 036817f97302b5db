"""One module a Pyomo formulation."""
