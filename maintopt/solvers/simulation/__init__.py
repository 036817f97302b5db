"""Monte Carlo of a plan. It draws lives and inspection outcomes, and uses no expectation formula."""
