"""Measures of fairness for `long_run`.

A module's `add_to` adds what its measure needs, and returns an expression that is higher when
fairer. The most that the expression can reach at given shares is their level, or minus that.
"""
