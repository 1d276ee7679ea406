"""Declarative models of fair recommendation, in Pyomo and in CP-SAT.

Each module's `build` takes plain arrays and returns a model. Its docstring has the equations, in
the order and under the names of the code. There i is a user, j a service, and ij one of the
market's pairs. `models/README.md` says what each model is for.
"""
