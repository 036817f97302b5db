"""One module a problem: its validated data, its plan, and the forward evaluation of a plan."""
