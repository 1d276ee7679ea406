"""The variables of a convex penalty on fairness, which straight cuts hold up from below."""

import pyomo.environ as pyo

from fastopt_models.data import Cuts, each_cut


def add_penalty_variables(model: pyo.ConcreteModel, cuts: Cuts) -> None:
    """Add a free `fairness[user]`, `penalty[account] >= 0`, and the sum `total_penalty`."""
    model.users = pyo.Set(initialize=sorted(set(cuts.user.tolist())))
    model.accounts = pyo.Set(initialize=sorted(set(cuts.account.tolist())))
    model.fairness = pyo.Var(model.users)
    model.penalty = pyo.Var(model.accounts, domain=pyo.NonNegativeReals)
    model.total_penalty = pyo.Expression(expr=pyo.quicksum(model.penalty.values()))


def add_cuts(model: pyo.ConcreteModel, cuts: Cuts) -> None:
    """Add further cuts to a built `fair_compact` or `horizon`, between solves."""
    for account, user, intercept, slope in each_cut(cuts):
        model.cuts.add(model.penalty[account] >= intercept + slope * model.fairness[user])
