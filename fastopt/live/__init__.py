"""Live rounds, with the fairness history in one SQLite file."""
