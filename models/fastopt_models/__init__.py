"""Declarative models of fair recommendation, in Pyomo and in CP-SAT.

Each module takes plain arrays and returns a model. `models/README.md` gives the maths.
"""
