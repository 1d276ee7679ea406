"""Exact solvers and FAST heuristics for fair recommendation under capacity limits."""
