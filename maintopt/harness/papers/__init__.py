"""One module a paper: what it prints, and how each figure is computed here."""
