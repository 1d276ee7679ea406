"""Names for Pyomo's objects. Pyomo has no type hints, so they only tell the reader what is what."""

from typing import Any, TypeAlias

Model: TypeAlias = Any
"""A `ConcreteModel`, or a `Block` within one."""
Variable: TypeAlias = Any
"""One variable of a family, such as `grant[5]`."""
Constraint: TypeAlias = Any
"""One constraint of a family, such as `quota[2]`, or one special ordered set."""
Objective: TypeAlias = Any
"""An expression with a sense."""
Expression: TypeAlias = Any
"""An expression in a model's variables. It may be a single variable, or a number."""
Terms: TypeAlias = Any
"""An expression split into its constant, linear and other terms by `generate_standard_repn`."""
Solver: TypeAlias = Any
"""What a `SolverFactory` makes."""
Results: TypeAlias = Any
"""What a solver's `solve` returns."""
