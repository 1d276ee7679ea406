"""Exact solving: from a round to a model, through a solver, to a checked answer."""
