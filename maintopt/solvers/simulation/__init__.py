"""Monte Carlo of a plan. It draws lives and inspection outcomes, and uses none of the expectation formulas."""
