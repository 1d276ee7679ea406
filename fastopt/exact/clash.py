"""Why a model is infeasible: which requirements ask for more than the capacities can supply."""

import highspy
import numpy as np

from fastopt.arrays import offsets_of
from fastopt.exact.extension import SLACK, Requirement
from fastopt.exact.problem import Problem


def explain_clash(problem: Problem, requirements: list[Requirement]) -> str:
    """Minimise the total shortfall. The requirements with a dual price are the ones that clash."""
    pairs, lp = problem.pairs, highspy.Highs()
    lp.silent()
    lp.addVars(len(pairs), np.zeros(len(pairs)), np.full(len(pairs), problem.most_grants))
    for row, requirement in enumerate(requirements):
        own = requirement.pairs
        lp.addRow(requirement.at_least, np.inf, len(own), own, requirement.amounts)
        lp.addCol(1, 0, np.inf, 1, np.array([row]), np.ones(1))
    least = problem.quota * (not problem.quotas_are_limits)
    starts, ones = offsets_of(pairs.demand)[:-1], np.ones(len(pairs))
    lp.addRows(pairs.n_services, least, problem.quota, len(pairs), starts, pairs.by_service, ones)
    lp.run()
    shortfall = lp.getObjectiveValue()
    if shortfall <= SLACK:
        return "No allocation meets all of the model's constraints at once. Loosen one of them."
    prices = zip(requirements, lp.getSolution().row_dual, strict=False)
    clashing = [(requirement, price) for requirement, price in prices if price > SLACK]
    labels = [requirement.label for requirement, _ in clashing]
    named = "; ".join(labels[:4]) + (f"; and {len(labels) - 4} more" if len(labels) > 4 else "")
    if any(
        requirement.at_least < 0 or (requirement.amounts < 0).any() for requirement, _ in clashing
    ):
        return f"Under the quotas, these constraints are missed by {shortfall:g} in all: {named}."
    demand = sum(requirement.at_least * price for requirement, price in clashing)
    return (
        f"These constraints demand {demand:g} in all, and the capacities can supply at most "
        f"{round(demand - shortfall, 6):g}: {named}."
    )
