"""Measures of fairness for `long_run`.

A module's `add_to` adds the variables and constraints that its measure needs, and returns a linear
expression that is higher when fairer. At given shares, the most that the expression can reach is
the measure's level, or minus that level where lower is fairer. `gini` also scales it by the
quality.
"""
